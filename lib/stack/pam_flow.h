// What a PAM stack can do with an enrolled system account, found by following every path through it.
#pragma once

#include "stack/pam_config.h"

namespace crooked {

// The module's file name without its directory.
CROOKED_PRIVATE std::string_view module_name(const PamRule& rule);

// Our module, serving the system store.
[[nodiscard]] CROOKED_PRIVATE bool is_system_rule(const PamRule& rule);

// The right password gets in although pam_unix refuses it, as it does once the hash is retired.
[[nodiscard]] CROOKED_PRIVATE bool admits_enrolled(const PamStack& stack);

// The stack can succeed on pam_unix's word while our module refuses or is not asked.
[[nodiscard]] CROOKED_PRIVATE bool falls_through_to_unix(const PamStack& stack);

// An account that our module passes on can still get in by pam_unix.
[[nodiscard]] CROOKED_PRIVATE bool admits_others(const PamStack& stack);

// pam_unix is called even after our module has succeeded.
[[nodiscard]] CROOKED_PRIVATE bool runs_unix_after_success(const PamStack& stack);

// Whether a Unix hash can be retired: common-auth, or system-auth and password-auth, admits enrolled
// accounts.
[[nodiscard]] CROOKED_PRIVATE bool shared_stack_runs_module(const Site& site);

}  // namespace crooked
