// Asking for a new password until there is one that the options allow. The words are pam_unix's.
#pragma once

#include "call.h"

namespace crooked::pam {

// In Linux-PAM's own catalogue, so that users see their language as before.
std::string translated(const char* message);

// login and sshd run as root when they force a change, yet the user must prove who they are.
[[nodiscard]] bool is_by_root(const Call& call);

// `old_password` is empty if it was not asked for. Returns a PAM code.
[[nodiscard]] int ask_new_password(const Call& call, const std::string& user, const Secret& old_password,
                                   Secret& password);

}  // namespace crooked::pam
