// This file starts crooked-check.timer and resets its service, if systemd is running.

#include "commands/whole_host/daily_check.h"

#include <unistd.h>

#include "cli/output.h"
#include "commands/whole_host/systemd.h"

namespace crooked::tool {
namespace {

bool runs_systemd(const Site& site) {
    return site.root().empty() && access("/run/systemd/system", F_OK) == 0;
}

}  // namespace

void start_daily_check(const Site& site) {
    if (runs_systemd(site) && !systemctl({"start", "--no-block", "crooked-check.timer"})) {
        warn(
            "the daily check has not started; unless you have masked it, run systemctl start "
            "crooked-check.timer");
    }
}

void clear_daily_check(const Site& site) {
    constexpr const char* service = "crooked-check.service";
    if (runs_systemd(site) && systemctl({"--quiet", "is-failed", service})) {
        systemctl({"reset-failed", service});
    }
}

}  // namespace crooked::tool
