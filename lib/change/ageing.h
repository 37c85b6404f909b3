// These functions decide from shadow's ageing fields whether a password may be changed, by pam_unix's rules.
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

constexpr long seconds_per_day = 86'400;

// Returns the days since 1970, as shadow counts them.
CROOKED_PRIVATE long today();

// A clock that nobody has set counts up from 1970, so a day in that year tells nothing about the real date.
constexpr bool is_from_unset_clock(long day) {
    return day < 365;
}

CROOKED_PRIVATE Age age_of(const Account& account, long day);

}  // namespace crooked
