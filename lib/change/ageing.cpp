#include "change/ageing.h"

#include <ctime>

namespace crooked {

long today() {
    constexpr std::time_t seconds_per_day = 86'400;
    return static_cast<long>(std::time(nullptr) / seconds_per_day);
}

Age age_of(const Account& account, long day) {
    std::string_view line = account.shadow;
    take_until(line, ':');  // the name
    take_until(line, ':');  // the password
    const auto next = [&]() -> std::optional<std::int64_t> { return to_number(take_until(line, ':')); };
    const auto last_change = next();
    const auto minimum = next();
    const auto maximum = next();
    next();  // the warning period
    const auto inactivity = next();
    const auto expiry = next();

    if (expiry && day >= *expiry) return Age::account_expired;
    if (last_change == 0) return Age::must_change;
    // pam_unix's account check takes an empty day for day -1. We must let a user change what it calls
    // expired.
    const std::int64_t age = day - last_change.value_or(-1);
    if (maximum && inactivity && age > *maximum + *inactivity) return Age::inactive;
    if (maximum && age > *maximum) return Age::must_change;
    if (minimum && age >= 0 && age < *minimum) return Age::too_recent;
    return Age::changeable;
}

}  // namespace crooked
