// This file reports account files that cannot be read or replaced, and a spare that differs from the store.

#include <unistd.h>

#include <algorithm>

#include "audit/parts.h"
#include "base/error.h"
#include "change/spare.h"

namespace crooked::tool {

namespace {

// Screen lockers and the set-id helper read these with a user's rights.
void audit_public_files(const Site& site, Findings& findings) {
    for (const char* name : {"", "passwd", "pam.d", "pam.d/common-auth", "pam.d/system-auth"}) {
        const std::string path = site.etc(name);
        struct stat status {};
        if (stat(path.c_str(), &status) != 0) continue;
        if ((status.st_mode & (S_ISDIR(status.st_mode) ? S_IXOTH : S_IROTH)) != 0) continue;
        findings.push_back({"unsafe-mode", path,
                            "users cannot read it, so screen lockers refuse the password",
                            "chmod a+rX " + shell_word(path), Severity::warning});
    }
}

bool lacks_shadow(const Site& site) {
    struct stat status {};
    if (stat(site.etc("shadow").c_str(), &status) == 0 && status.st_size > 0) return false;
    return std::ranges::any_of(Accounts(site).all(),
                               [](const Account& one) { return one.field.body == "x"; });
}

}  // namespace

std::string remedy_for(const Obstacle& obstacle) {
    const std::string path = shell_word(obstacle.path);
    switch (obstacle.cause) {
        case Obstacle::Cause::open_to_others:
            return concat("chown ", std::to_string(geteuid()), " ", path, " && chmod go-w ", path);
        case Obstacle::Cause::immutable:
            return "chattr -ia " + path;
        case Obstacle::Cause::read_only:
            // Either the mount or the file system under it may be read-only. The file system is remounted
            // only if it must be, because with the kernel's new mount API some, such as overlayfs, refuse
            // that.
            return concat(remount_command("bind,rw", obstacle.path), " && test -w ", path, " || ",
                          remount_command("rw", obstacle.path));
        case Obstacle::Cause::mount_point:
            // The file that lies under the mount may have older passwords, so the mounted one takes its
            // place.
            return concat("cp -a ", path, " ", path, ".mounted && umount ", path, " && mv ", path,
                          ".mounted ", path);
        case Obstacle::Cause::wrong_type:
        case Obstacle::Cause::held:
            break;
    }
    return {};
}

void audit_shadow_file(const Site& site, Findings& findings) {
    if (!site.is_system()) return;
    if (site.root().empty()) audit_public_files(site, findings);
    if (site.is_ready() && site.root().empty() && lacks_shadow(site)) {
        findings.push_back({"damaged-record", site.etc("shadow"),
                            "it is missing or empty, so no password in it opens its account", "",
                            Severity::error,
                            "Restore it from a backup. shadow- beside it lacks only the last change."});
    }
    for (const Obstacle& obstacle : find_write_obstacles(site)) {
        findings.push_back(
            {"shadow-fixed", obstacle.path,
             concat(obstacle.problem(),
                    ", so changes of password fail, and so do the writes with which logins finish an import "
                    "or move to a new R"),
             remedy_for(obstacle), Severity::warning,
             obstacle.cause == Obstacle::Cause::held ? "Logins work meanwhile. End that process, or delete "
                                                       "the file if the process is not editing "
                                                       "accounts."
             : obstacle.cause == Obstacle::Cause::wrong_type
                 ? "Logins work meanwhile. Put the real file in its place, or delete it if it is a lock."
                 : "Logins work meanwhile."});
    }
}

void audit_spare(const Site& site, Findings& findings) {
    if (!site.is_system() || !site.is_ready()) return;
    const auto add = [&](FindingKind kind, std::string subject, std::string problem) {
        findings.push_back({kind, std::move(subject), std::move(problem), command(site, "--init"),
                            Severity::warning, std::string(restart_before_init)});
    };
    try {
        const SpareWork work = compare_with_spare(site);
        if (work.saves()) {
            add("no-spare", spare_of(site),
                "the spare copy of the store's random values and state of protection is missing or out of "
                "date, so "
                "the loss of the store would lose passwords");
        }
        if (work.restores()) {
            add("lost-randomness", site.store(),
                "the store has lost a random value R that the spare still has, and that an earlier copy of "
                "shadow "
                "may need");
        }
    } catch (const Error& error) {
        if (error.fault() != Fault::unsafe) throw;
        // The audit of modes has reported the store's own files.
        if (error.lies_in(site.store())) return;
        findings.push_back({"no-spare", spare_of(site), error.what(), "", Severity::warning,
                            "The spare must belong to root, and nobody else may write to it."});
    }
}

}  // namespace crooked::tool
