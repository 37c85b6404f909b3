// This file checks the owner, mode and mount options of crooked-chkpwd, and that its group can read shadow.

#include "audit/helper.h"

#include <sys/statvfs.h>
#include <unistd.h>

#include <filesystem>

#include "base/error.h"
#include "change/store_writer.h"
#include "process/installed.h"

namespace crooked::tool {
namespace {

// A broken helper is only a warning while the service answers, since screen lockers then use the service.
Finding cannot_work(const ServiceReport& service, std::string subject, std::string_view cause,
                    std::string remedy, std::string advice = {}) {
    return {"helper-broken",
            std::move(subject),
            concat(cause, service.answers
                              ? ", so screen lockers refuse the right password whenever the service is down"
                              : ", so screen lockers refuse the right password"),
            std::move(remedy),
            service.answers ? Severity::warning : Severity::error,
            std::move(advice)};
}

// Returns nothing for an image in which crooked is not installed.
std::optional<std::string> helper_path(const Site& site) {
    if (site.root().empty()) return std::filesystem::weakly_canonical(helper_program());
    for (const std::string_view prefix : {"/usr", "/usr/local"}) {
        // Some distributions have merged sbin into bin.
        for (const std::string_view folder : {"/sbin", "/bin"}) {
            std::string path = site.path(concat(prefix, folder, "/crooked-chkpwd"));
            if (path_exists(path)) return path;
        }
        if (path_exists(site.path(concat(prefix, "/libexec/crooked/crooked-cell")))) {
            return site.path(concat(prefix, "/sbin/crooked-chkpwd"));
        }
    }
    return std::nullopt;
}

void audit_shadow(const Site& site, gid_t group, const ServiceReport& service, Findings& findings) {
    const std::string path = site.etc("shadow");
    struct stat status {};
    if (stat(path.c_str(), &status) != 0 || (status.st_mode & S_IROTH) != 0) return;
    if (status.st_gid == group && (status.st_mode & S_IRGRP) != 0) return;
    const std::string word = shell_word(path);
    findings.push_back(
        cannot_work(service, path, "the helper's group cannot read it",
                    concat("chgrp ", std::to_string(group), " ", word, " && chmod 640 ", word)));
}

}  // namespace

void audit_helper(const Site& site, const ServiceReport& service, Findings& findings) {
    const auto path = site.is_system() ? helper_path(site) : std::nullopt;
    if (!path) return;
    const auto add = [&](std::string_view cause, std::string remedy, std::string advice = {}) {
        findings.push_back(cannot_work(service, *path, cause, std::move(remedy), std::move(advice)));
    };
    struct stat helper {};
    if (stat(path->c_str(), &helper) != 0 || !S_ISREG(helper.st_mode) || helper.st_size == 0) {
        add("it is missing", "", "Install the crooked package again.");
        return;
    }

    const auto shadow = shadow_group(site);
    const std::string word = shell_word(*path);
    const std::string reset = concat("chown 0:", std::to_string(shadow.value_or(0)), " ", word, " && chmod ",
                                     shadow ? "2755 " : "4755 ", word);
    const auto has = [&](mode_t bits) { return (helper.st_mode & bits) == bits; };
    // Without the group's x, the kernel ignores the setgid bit.
    const bool is_setgid_shadow = has(S_ISGID | S_IXGRP) && shadow == helper.st_gid;
    struct statvfs mount {};
    if (!site.root().empty() || statvfs(path->c_str(), &mount) != 0) mount.f_flag = 0;
    if (helper.st_uid != 0 || has(S_IWGRP) || has(S_IWOTH)) {
        findings.push_back(
            {"helper-broken", *path, "it is given passwords, and someone other than root can change it",
             reset, Severity::error, "If someone may have done so, install the crooked package again."});
    } else if (!has(S_IXOTH)) {
        add("users may not run it", reset);
    } else if (!has(S_ISUID) && !is_setgid_shadow) {
        // A host may do without set-id programs on purpose, and rely on the service.
        if (!service.answers) add(concat("it is not ", shadow ? "setgid shadow" : "setuid root"), reset);
    } else if ((mount.f_flag & (service.answers ? ST_NOEXEC : ST_NOSUID | ST_NOEXEC)) != 0) {
        add(concat("its file system is mounted ", (mount.f_flag & ST_NOEXEC) != 0 ? "noexec" : "nosuid"),
            remount_command("bind,suid,exec", *path), "Take the option out of /etc/fstab as well.");
    } else if (!has(S_ISUID)) {
        audit_shadow(site, helper.st_gid, service, findings);
    }
}

}  // namespace crooked::tool
