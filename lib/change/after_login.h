// What a login writes if it can, at the only time when the password is at hand. Nothing here decides a login.
//
// Each function returns the end of a sentence for the log, "record of USER ...". It is empty if nothing was
// due, the store cannot be written, or the account has changed since the check. A write that fails throws.
#pragma once

#include "login/verify.h"

namespace crooked {

// `check` is the one that `password` has just passed. A Unix hash gives way to a record; on a draining host a
// record gives way to a Unix hash; and otherwise a record moves to the current R, method and cost.
CROOKED_PRIVATE std::string_view write_after_login(const Site& site, std::string_view name,
                                                   const Check& check, const Secret& password,
                                                   const Policy& policy);

// Notes the new name, uid or salt of an account that protection leaves to pam_unix.
CROOKED_PRIVATE std::string_view follow_removed_account(const Site& site, std::string_view name);

}  // namespace crooked
