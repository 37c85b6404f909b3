// These functions make the writes that a login brings about. Nothing here decides a login. A function that
// writes returns a sentence for the log, and throws if the write fails.
#pragma once

#include "login/verify.h"

namespace crooked {

// The service never retires the hash of uid 0, since its sandbox may hide a file that forces sulogin.
// Renewing root's record, or giving root a Unix hash back, depends on no such file.
enum class RootsHash { may_be_retired, stays };

// This runs after a right password, which is the only time when the password is at hand. `check` is the one
// that it has just passed. On a protected host, a Unix hash is replaced by a record. On a host whose
// protection is being turned off, a record is replaced by a Unix hash. Otherwise an imported record is
// completed, and any record moves to version 2 and to the host's current random value R, method and cost. The
// function returns no text if nothing was due, if the store cannot be written, or if the account has changed
// since the check.
std::string write_after_login(const Site& site, std::string_view name, const Check& check,
                              const Secret& password, const Policy& policy, RootsHash roots_hash);

// The store lists the accounts that protection leaves to pam_unix. When such an account gets a new name, uid
// or password, the list must follow before a second change makes the account unrecognisable. So these two run
// at a status request, before any password.
[[nodiscard]] bool removed_list_is_outdated(const Site& site, std::string_view name);
std::string update_removed_list(const Site& site, std::string_view name);

}  // namespace crooked
