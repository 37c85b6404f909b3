// These functions tell a running systemd that the host's protection has begun or ended. crooked-check.timer
// needs no enabling: it starts at every boot, and its service looks whether the host is protected.
#pragma once

#include "store/site.h"

namespace crooked::tool {

// Starts the timer, in case the host has not been booted since the install. A failure is only a warning,
// since no password depends on the timer.
void start_daily_check(const Site& site);

// A check that has failed would otherwise show as a failed unit until the next boot.
void clear_daily_check(const Site& site);

}  // namespace crooked::tool
