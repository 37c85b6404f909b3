// These functions follow every path through a PAM stack to find what it can do with an enrolled system
// account. They assume that our module loads; stack/module_loading.h checks whether it does.
#pragma once

#include "host/stack/pam_config.h"

namespace crooked {

// Each of the following functions returns whether the sentence above it is true of the stack.

// The right password gets in although pam_unix refuses it, as it does once the hash is retired.
[[nodiscard]] bool admits_enrolled(const PamStack& stack);

// The stack can succeed because pam_unix accepts the password, while our module refuses or is not asked.
[[nodiscard]] bool falls_through_to_unix(const PamStack& stack);

// An account that our module passes on can still get in by pam_unix.
[[nodiscard]] bool admits_others(const PamStack& stack);

// An account that our module passes on gets in although pam_unix refuses its password.
[[nodiscard]] bool admits_wrong_password(const PamStack& stack);

// pam_unix is called even after our module has succeeded.
[[nodiscard]] bool runs_unix_after_success(const PamStack& stack);

// No password gets in, whatever our module and pam_unix say to it.
[[nodiscard]] bool refuses_everyone(const PamStack& stack);

// How our success differs from pam_unix's, when every other module answers the same both times. Paths on
// which both are refused do not count.
struct Differences {
    const PamRule* skipped = nullptr;  // runs only after pam_unix's success
    const PamRule* added = nullptr;    // runs only after ours
    bool refuses = false;              // where pam_unix's success got in
    bool admits = false;               // where it did not
};
Differences compare_with_unix(const PamStack& stack);

// The right password of an enrolled account is refused on a path that pam_unix's success got through.
[[nodiscard]] bool locks_out_enrolled(const PamStack& stack);

// Our rules lock out the accounts that are not enrolled, which they should leave to pam_unix.
[[nodiscard]] bool locks_out_others(const PamStack& stack);

// Some rule above this one of the stack may have asked for the password.
[[nodiscard]] bool follows_prompt(const PamStack& stack, const PamRule& rule);

// A Unix hash can be retired only if common-auth, or system-auth and password-auth, load the module and admit
// enrolled accounts. A StackProblem says why they do not.
struct StackProblem {
    std::string text;             // empty if there is no problem
    bool module_is_dead = false;  // the stack has our line, but the module does not load or has no worker
};
StackProblem shared_stack_problem(const Site& site);
StackProblem shared_stack_problem(PamFiles& files);

inline bool shared_stack_runs_module(const Site& site) {
    return shared_stack_problem(site).text.empty();
}

}  // namespace crooked
