// These functions turn crooked-check.timer on and off. The link is made here, not by systemctl, so that it
// works in an image.
#pragma once

#include "store/site.h"

namespace crooked::tool {

// Returns whether enable_daily_check() would change anything. It would not where the timer is masked or not
// installed.
[[nodiscard]] bool daily_check_is_due(const Site& site);

// Both also tell a running systemd. A failure is only a warning, since no password depends on the timer.
void enable_daily_check(const Site& site);
void disable_daily_check(const Site& site);

}  // namespace crooked::tool
