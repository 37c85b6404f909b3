// The audit of accounts reports each password that crooked does not protect, and each faulty record.
#pragma once

#include "audit/findings.h"

namespace crooked::tool {

struct Coverage {
    // This counts the accounts that a password opens, or would once they were unlocked or repaired.
    std::size_t passwords = 0;
    std::size_t enrolled = 0;
    std::size_t imported = 0;   // of `enrolled`
    std::size_t depending = 0;  // on the store: those enrolled, and those whose record is lost or damaged
    std::size_t covered = 0;    // of `passwords`: those that only crooked can check
};

// Returns whether pam_unix would have crypt check a password against this field, now or after passwd -u.
[[nodiscard]] bool rests_on_crypt(const Field& field);

Coverage audit_accounts(Snapshot& snapshot, Findings& findings);
// Reports only the local accounts that crooked should let in and cannot.
void audit_lost_passwords(Snapshot& snapshot, Findings& findings);

}  // namespace crooked::tool
