// This file creates and removes the link that enables crooked-check.timer, and starts or stops the timer if
// systemd is running.

#include "commands/whole_host/daily_check.h"

#include <unistd.h>

#include <filesystem>

#include "cli/output.h"
#include "commands/whole_host/systemd.h"

namespace crooked::tool {
namespace {

namespace fs = std::filesystem;

constexpr const char* timer = "crooked-check.timer";
constexpr const char* service = "crooked-check.service";
constexpr const char* local_units = "/etc/systemd/system";
constexpr const char* wanted_timers = "/etc/systemd/system/timers.target.wants";

fs::file_status status_of(const std::string& path) {
    std::error_code unknown;
    return fs::symlink_status(path, unknown);
}

std::string link_of(const Site& site) {
    return site.entry(concat(wanted_timers, "/", timer));
}

// Returns the timer's unit file, as the site's host names it, or no text if there is none to enable.
std::string unit_file(const Site& site) {
    const std::string local = concat(local_units, "/", timer);
    std::error_code no_link;
    if (fs::read_symlink(site.entry(local), no_link) == "/dev/null") return {};  // it is masked
    constexpr const char* packaged = "/usr/lib/systemd/system";
    for (const char* directory :
         {local_units, "/usr/local/lib/systemd/system", packaged, "/lib/systemd/system"}) {
        std::string file = concat(directory, "/", timer);
        if (fs::is_regular_file(status_of(site.path(file)))) return file;
    }
    // An image may get the package later.
    const bool is_image_with_systemd =
        !site.root().empty() && fs::is_directory(status_of(site.path(packaged)));
    return is_image_with_systemd ? concat(packaged, "/", timer) : "";
}

bool runs_systemd(const Site& site) {
    return site.root().empty() && access("/run/systemd/system", F_OK) == 0;
}

}  // namespace

bool daily_check_is_due(const Site& site) {
    return !fs::exists(status_of(link_of(site))) && !unit_file(site).empty();
}

void enable_daily_check(const Site& site) {
    if (!daily_check_is_due(site)) return;
    std::error_code failure;
    for (const char* directory : {"/etc/systemd", local_units, wanted_timers}) {
        const std::string path = site.path(directory);
        if (fs::create_directory(path, failure)) fs::permissions(path, fs::perms(0755), failure);
    }
    fs::create_symlink(unit_file(site), link_of(site), failure);
    if (failure) {
        warn(concat("the daily check is not on, because ", link_of(site),
                    " cannot be made: ", failure.message(), "; run --protect again once it can"));
    } else if (runs_systemd(site) && !systemctl({"start", "--no-block", timer})) {
        warn(concat("the daily check will start only at the next boot; run systemctl start ", timer));
    }
}

void disable_daily_check(const Site& site) {
    if (!fs::exists(status_of(link_of(site)))) return;
    std::error_code failure;
    fs::remove(link_of(site), failure);
    if (failure || (runs_systemd(site) && !systemctl({"stop", timer}))) {
        warn(concat("the daily check is still on; run systemctl disable --now ", timer));
    }
    // A check that failed earlier would otherwise show as a failed unit until the next boot.
    if (runs_systemd(site) && systemctl({"--quiet", "is-failed", service})) {
        systemctl({"reset-failed", service});
    }
}

}  // namespace crooked::tool
