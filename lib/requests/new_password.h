// This file decides whether the module's options allow a new password.
#pragma once

#include "protocol/protocol.h"
#include "store/site.h"

namespace crooked {

// Returns true if root sets the password, and so need not know the old one. login and sshd also run as root
// when they force a change, but then the user must prove who they are.
[[nodiscard]] bool is_by_root(const protocol::Request& request);

// Returns null if the request's new password is allowed. A refusal is in pam_unix's very words, so that
// the module can find it in Linux-PAM's translations.
const char* why_unacceptable(const Site& site, const protocol::Request& request, const Log& log);

}  // namespace crooked
