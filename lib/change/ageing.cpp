// This file compares an account's ageing fields with a date, to tell whether its password may or must be
// changed.

#include "change/ageing.h"

#include <ctime>

namespace crooked {

long today() {
    return static_cast<long>(std::time(nullptr) / seconds_per_day);
}

// Linux-PAM 1.5.2 and 1.7 differ in three places. Each time we take the one that allows the change, or the
// other's account check could demand a change that we refuse:
//   a password expires at its maximum age (1.7), not a day later;
//   it becomes inactive a day after the sum of the two periods (1.5.2), not on that day;
//   with no day of last change it does not age (1.7).
Age age_of(const Account& account, long day) {
    const Ageing ageing = account.ageing();
    if (ageing.expiry >= 0 && day >= ageing.expiry) return Age::account_expired;
    if (ageing.last_change == 0) return Age::must_change;
    if (ageing.last_change < 0 || ageing.last_change > day) return Age::changeable;
    const long age = day - ageing.last_change;
    if (ageing.maximum >= 0 && age >= ageing.maximum) {
        const bool inactive = ageing.inactivity >= 0 && age - ageing.maximum > ageing.inactivity;
        return inactive ? Age::inactive : Age::must_change;
    }
    return age < ageing.minimum ? Age::too_recent : Age::changeable;
}

}  // namespace crooked
