// The packages run crooked-sulogin --sync, which makes the host's rescue prompts fit root's password.
#pragma once

#include "store/accounts.h"

namespace crooked::rescue {

// A line that has been lost from shadow may have held a marker too.
inline bool may_have_marker(const Account& account) {
    return account.field.is_marker() || (account.shadow.empty() && account.field.body == "x");
}

// Installs or removes the drop-ins, and builds each initramfs again that holds a marker without our prompt.
// It does what it can, and then throws the first failure.
void sync_prompts(const Site& site);

}  // namespace crooked::rescue
