// Asking crooked-chkpwd, for a process that may not read the system store.
#pragma once

#include "base/error.h"
#include "login/verify.h"

namespace crooked::pam {

[[nodiscard]] inline bool needs_helper(const Site& site, const Error& error) {
    return site.is_system() && error.fault() == Fault::denied;
}

// True if the host has no system store, as far as this process can see.
[[nodiscard]] bool has_no_store(const Site& site);

// Looks for itself, and asks the helper if it may not.
Standing standing_by_any_means(const Site& site, const std::string& user);

Verdict verify_by_helper(const std::string& user, const Secret& password);

}  // namespace crooked::pam
