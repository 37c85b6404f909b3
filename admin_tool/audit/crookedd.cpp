// This file sends a trial request to the service's socket, and reports a faulty service or a broken worker.

#include "audit/crookedd.h"

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <set>
#include <system_error>

#include "base/error.h"
#include "host/console/run_program.h"
#include "host/stack/worker_check.h"

namespace crooked::tool {
namespace {

using protocol::Result;
using protocol::socket_path;

// A login gives up much sooner. This is long so that a busy host does not get a finding.
constexpr std::chrono::seconds patience(20);

// Returns 0 or an errno.
int connect_to_service(const Descriptor& socket) {
    const timeval limit{patience.count(), 0};
    sockaddr_un address{AF_UNIX, {}};
    std::string_view(socket_path).copy(address.sun_path, sizeof address.sun_path - 1);
    const bool connected =
        socket && setsockopt(socket.get(), SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit) == 0 &&
        connect(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0;
    return connected ? 0 : errno;
}

bool is_roots(const Descriptor& socket) {
    ucred peer{};
    socklen_t size = sizeof peer;
    return getsockopt(socket.get(), SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 && peer.uid == 0;
}

// systemd removes a failed socket and leaves its folder, just as when the administrator turns it off.
bool socket_unit_has_failed() {
    const char* systemctl = access("/usr/bin/systemctl", X_OK) == 0 ? "/usr/bin/systemctl" : "/bin/systemctl";
    return access("/run/systemd/system", F_OK) == 0 && access("/run/crooked", F_OK) == 0 &&
           output_of({systemctl, "is-failed", "crooked.socket"}) == "failed\n";
}

}  // namespace

std::optional<ServiceReport> audit_service(const Site& site, Findings& findings) {
    if (!site.is_system() || !site.root().empty()) return std::nullopt;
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
    const Descriptor socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
    const int error = connect_to_service(socket);
    if (error == ENOENT || error == ECONNREFUSED) {
        return socket_unit_has_failed() ? broken("crooked.socket has failed")
                                        : ServiceReport{false, "it is not running"};
    }
    if (error != 0) return broken("its socket cannot be reached: " + std::generic_category().message(error));
    if (!is_roots(socket)) return broken("the program on its socket is not root's");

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
                          : concat("The crookedd service does not answer: ", report.reason, ".");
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
        const auto fault = find_worker_fault(site, module);
        if (!fault || !reported.insert(fault->file).second) continue;
        findings.push_back(
            {"worker-broken", fault->file,
             concat(fault->problem, ", so logins and password changes of enrolled accounts can fail"),
             fault->is_closed ? "chmod a+rx " + shell_word(fault->file) : "", Severity::error,
             fault->is_closed ? "" : "Install the crooked package again, with the libraries that it needs."});
    }
}

}  // namespace crooked::tool
