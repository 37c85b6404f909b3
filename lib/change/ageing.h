// What shadow's ageing fields say about changing a password, by pam_unix's rules.
#pragma once

#include "store/accounts.h"

namespace crooked {

enum class [[nodiscard]] Age{
    changeable,
    too_recent,   // the minimum age has not passed
    must_change,  // expired, or marked with passwd -e
    inactive,     // expired for so long that only root can change it
    account_expired,
};

// Days since 1970, as shadow counts them.
CROOKED_PRIVATE long today();

CROOKED_PRIVATE Age age_of(const Account& account, long day);

}  // namespace crooked
