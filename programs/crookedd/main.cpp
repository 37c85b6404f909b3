// crookedd does the work of a login, so that the program which calls PAM does not have to. It is not set-id.
//
// With --worker it is the module's own child, has the calling program's rights, and serves one PAM call.
// With no argument it is the service, which service.cpp describes.
#include <sys/prctl.h>
#include <sys/stat.h>
#include <syslog.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>

#include "requests/responder.h"
#include "service.h"

namespace {

using namespace crooked;

constexpr const char* usage =
    "Usage: crookedd\n"
    "Checks passwords for pam_crooked on /run/crooked/socket until it gets SIGTERM. See crookedd(8).\n";

// The kernel kills a cell when its parent ends, but only if the parent may signal it. A caller that is root
// and has set its rights aside therefore needs its worker to take them back first.
void exit_so_that_cells_die(int /*signal*/) {
    if (getuid() == 0 && geteuid() != 0 && seteuid(0) != 0) _exit(2);
    _exit(1);
}

// Keeps the person at the prompt away from this process. The module has already made it root in all its uids
// if the caller is setuid root, and has given it no environment.
void detach_from_caller() {
    prctl(PR_SET_DUMPABLE, 0L, 0L, 0L, 0L);
    static_cast<void>(std::signal(SIGTERM, exit_so_that_cells_die));
    prctl(PR_SET_PDEATHSIG, SIGTERM, 0L, 0L, 0L);
    setsid();
    // Only SIGTERM is let through. The rest stay blocked, so that neither a terminal nor a limit on the size
    // of files can end or stop a write.
    const sigset_t terminate = set_of_signals({SIGTERM});
    sigprocmask(SIG_UNBLOCK, &terminate, nullptr);
}

void serve_module() {
    detach_from_caller();
    const protocol::Connection connection(STDIN_FILENO);
    Session session(log_through_module([&](const protocol::Reply& line) { connection.send(line); }));
    const Responder responder(session, Responder::Place::modules_worker);
    for (;;) {
        connection.wait_for_request();
        const auto request = connection.receive(std::chrono::seconds(10));
        if (!request) return;
        // A filter that forbids cells may also kill this process for a write. The module would then give the
        // password to a second worker only with cells, so the login would be refused.
        if (request->verb == protocol::Verb::verify && session.hashes_without_cells() &&
            prctl(PR_GET_SECCOMP, 0L, 0L, 0L, 0L) > 0) {
            request->must_not_write = 1;
        }
        connection.send(responder.answer(*request));
        if (request->verb != protocol::Verb::offer) session.end_cells();  // no cell waits through a prompt
    }
}

bool is_socket(int fd) {
    struct stat status {};
    return fstat(fd, &status) == 0 && S_ISSOCK(status.st_mode);
}

}  // namespace

int main(int argc, char** argv) {
    umask(077);
    static_cast<void>(std::signal(SIGCHLD, SIG_DFL));
    const std::string_view argument = argc == 2 ? argv[1] : "";
    try {
        if (argc == 1) {
            service::run();
            return 0;
        }
        if (argument == "--worker" && is_socket(STDIN_FILENO)) {
            serve_module();
            _exit(0);  // the caller waits for this, and nothing is left to clean up
        }
    } catch (const std::exception& error) {
        dprintf(STDERR_FILENO, "crookedd: %s\n", log_text(error.what()).c_str());
        return 1;
    }
    dprintf(argument == "--help" ? STDOUT_FILENO : STDERR_FILENO, "%s", usage);
    return argument == "--help" ? 0 : 2;
}
