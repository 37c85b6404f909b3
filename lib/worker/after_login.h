// These functions update the store after a login, which is the only time when the password is at hand.
// Nothing here decides a login.
//
// A function that writes returns a sentence for the log. It returns no text if nothing was due, if the store
// cannot be written, or if the account has changed since the check. It throws if the write fails.
#pragma once

#include "login/verify.h"

namespace crooked {

// Retiring the hash of uid 0 changes the rescue console, which the service must leave alone.
enum class RootsHash { may_be_retired, stays };

// `check` is the one that `password` has just passed. On a protected host, a Unix hash is replaced by a
// record. On a host whose protection is being turned off, a record is replaced by a Unix hash. Otherwise an
// imported record is completed, and any record moves to the current R, method and cost.
std::string write_after_login(const Site& site, std::string_view name, const Check& check,
                              const Secret& password, const Policy& policy, RootsHash roots_hash);

// The store lists the accounts that protection leaves to pam_unix. When such an account gets a new name, uid
// or password, the list must follow before a second change makes the account unrecognisable.
[[nodiscard]] bool removed_list_is_behind(const Site& site, std::string_view name);
std::string update_removed_list(const Site& site, std::string_view name);

}  // namespace crooked
