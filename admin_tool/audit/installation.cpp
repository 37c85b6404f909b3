// This file tries the programs that a login needs: the cells, crookedd as the module's worker and as the
// service, and the set-id helper crooked-chkpwd.

#include <sys/statvfs.h>
#include <unistd.h>

#include <filesystem>
#include <set>
#include <system_error>

#include "audit/parts.h"
#include "base/error.h"
#include "cells/cell.h"
#include "change/store_writer.h"
#include "host/console/run_program.h"
#include "host/stack/worker_check.h"
#include "process/installed.h"
#include "protocol/service_socket.h"

namespace crooked::tool {
namespace {

using protocol::Result;
using protocol::socket_path;

// A login gives up much sooner. This is long so that a busy host does not get a finding.
constexpr std::chrono::seconds patience(20);

// systemd removes a failed socket and leaves its folder, just as when the administrator turns it off.
bool socket_unit_has_failed(const Site& site) {
    return runs_systemd(site) && access("/run/crooked", F_OK) == 0 &&
           systemctl({"is-failed", "crooked.socket"}).succeeded;
}

// Returns nothing for a tree in which crooked is not installed.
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

// This is also true of a missing shadow, which another audit reports.
bool is_readable_by(gid_t group, const std::string& path) {
    struct stat status {};
    return stat(path.c_str(), &status) != 0 || (status.st_mode & S_IROTH) != 0 ||
           (status.st_gid == group && (status.st_mode & S_IRGRP) != 0);
}

}  // namespace

CellReport audit_cells(const Site& site, Findings& findings) {
    std::error_code ignored;
    const std::string program = std::filesystem::weakly_canonical(libexec_program("crooked-cell"), ignored);
    struct stat status {};
    const bool closed =
        site.is_this_host() && stat(program.c_str(), &status) == 0 && (status.st_mode & S_IXOTH) == 0;
    std::string problem = closed ? "not everyone may run crooked-cell" : "";

    CellReport report;
    const Cells cells(Isolation::required);
    try {
        for (const cell::Name name : {cell::Name::openssl, cell::Name::nettle, cell::Name::crypt}) {
            static_cast<void>(cells.path_of(name));
        }
        const cell::Greeting sandbox = cells.sandbox().value();
        const char* user = cell::own_user().uid != cell::User{}.uid ? "_crooked" : "nobody";
        report = {true, sandbox.has_landlock, sandbox.has_own_user ? user : ""};
    } catch (const Error& error) {
        problem = error.what();
    }

    if (!problem.empty()) {
        findings.push_back({"cells-unavailable", program,
                            concat(problem,
                                   "; su, sudo and screen lockers refuse enrolled accounts, and other "
                                   "programs may hash without isolation"),
                            closed ? "chmod 755 " + shell_word(program) : "",
                            site.is_this_host() ? Severity::error : Severity::warning,
                            closed ? ""
                                   : "reinstall crooked and the three hash libraries, or allow cells in the "
                                     "policy; see crooked-cell(8)"});
    } else if (site.is_this_host() && report.user == "nobody") {
        findings.push_back(
            {"cell-user-missing", "_crooked",
             "there is no such user, so cells run as nobody, whose other processes can stop them",
             "useradd --system --user-group --home-dir /nonexistent --shell /usr/sbin/nologin _crooked",
             Severity::warning});
    }
    return report;
}

std::string describe(const CellReport& report) {
    if (!report.start) return "Cells do not start.";
    return concat("Cells are locked with seccomp", report.landlock ? " and Landlock" : " alone",
                  ", and run as ", report.user.empty() ? "their caller" : report.user, ".");
}

std::optional<ServiceReport> audit_service(const Site& site, Findings& findings) {
    if (!site.is_this_host()) return std::nullopt;
    const auto broken = [&](const std::string& reason) {
        findings.push_back(
            {"crookedd-silent", socket_path,
             concat("the service does not answer, because ", reason,
                    "; logins may be slower, and programs under NoNewPrivileges or a system-call filter may "
                    "refuse enrolled accounts"),
             "", Severity::warning,
             "Look at 'journalctl -u crooked.service', then run 'systemctl restart crooked.socket'."});
        return ServiceReport{false, reason};
    };
    const protocol::ServiceSocket socket(std::nullopt, std::chrono::milliseconds(patience).count());
    const int error = socket.error();
    if (socket.is_absent()) {
        return socket_unit_has_failed(site) ? broken("crooked.socket has failed")
                                            : ServiceReport{false, "it is not running"};
    }
    if (error == EPERM) {
        return broken("the program on its socket is not root's, or a filter forbids the call");
    }
    if (error != 0) return broken("its socket cannot be reached: " + std::generic_category().message(error));

    // The service takes an offer only once it has opened the store and started its cells.
    const auto reply = send_trial_request(socket.get(), protocol::Verb::offer, patience);
    if (!reply) return broken("it is stuck or cannot start");
    if (reply->result == Result::offer_taken) return ServiceReport{true, ""};
    const std::string reason(reply->text.view());
    // A chroot that shares the host's /run has no service of its own, and nothing is wrong with that.
    return reply->result == Result::other_etc ? ServiceReport{false, reason}
                                              : broken("it declines: " + reason);
}

std::string describe(const ServiceReport& report) {
    return report.answers ? "The crookedd service answers."
                          : concat("The optional crookedd service does not answer: ", report.reason, ".");
}

void audit_worker(const Site& site, Findings& findings) {
    if (!site.is_system()) return;
    std::set<std::string> modules;
    try {
        modules = modules_in_use(site);
    } catch (const Error& error) {
        if (error.fault() != Fault::damaged) throw;  // the audit of the PAM services reports a damaged file
    }
    std::set<std::string> reported;
    for (const std::string& module : modules) {
        const auto fault = find_worker_problem(site, module);
        if (!fault || !reported.insert(fault->file).second) continue;
        findings.push_back(
            {"worker-broken", fault->file,
             concat(fault->problem, ", so logins and password changes of enrolled accounts can fail"),
             fault->is_closed ? "chmod a+rx " + shell_word(fault->file) : "", Severity::error,
             fault->is_closed ? "" : "Install the crooked package again, with the libraries that it needs."});
    }
}

void audit_helper(const Site& site, const ServiceReport& service, Findings& findings) {
    const auto path = site.is_system() ? helper_path(site) : std::nullopt;
    if (!path) return;
    // A broken helper is only a warning while the service answers, since screen lockers then use the service.
    const auto add = [&](std::string_view cause, std::string remedy, std::string advice = {}) {
        findings.push_back({"helper-broken", *path,
                            concat(cause, ", so screen lockers refuse the right password",
                                   service.answers ? " whenever the service is down" : ""),
                            std::move(remedy), service.answers ? Severity::warning : Severity::error,
                            std::move(advice)});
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
    } else if (!has(S_ISUID) && !is_readable_by(helper.st_gid, site.etc("shadow"))) {
        const std::string file = shell_word(site.etc("shadow"));
        add("the helper's group cannot read it",
            concat("chgrp ", std::to_string(helper.st_gid), " ", file, " && chmod 640 ", file));
        findings.back().subject = site.etc("shadow");
    }
}

}  // namespace crooked::tool
