// Each account's password: whether it is ours, and whether its record is in order.
#pragma once

#include "audit/findings.h"

namespace crooked::tool {

struct Coverage {
    // The accounts that a password opens, or would once they were unlocked or repaired.
    std::size_t passwords = 0;
    std::size_t enrolled = 0;
    std::size_t depending = 0;  // on the store: those enrolled, and those whose record is lost or damaged
    std::size_t covered = 0;    // of `passwords`: those that pam_unix cannot be made to judge
};

// Whether pam_unix would let crypt decide on it, now or after passwd -u.
[[nodiscard]] bool rests_on_crypt(const Field& field);

Coverage audit_accounts(Snapshot& snapshot, Findings& findings);

}  // namespace crooked::tool
