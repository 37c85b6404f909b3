// crooked-chkpwd checks its caller's own password on a host where the service does not run, for programs that
// may not read the system store. It also tells anyone whether an account is ours.
//
// It is set-id. It takes no argument, path or environment from its caller, and it writes nothing but
// the record of an alarm.
#include <poll.h>
#include <sys/prctl.h>
#include <syslog.h>
#include <unistd.h>

#include <csignal>

#include "base/error.h"
#include "login/session.h"
#include "old_protocol.h"
#include "process/system_log.h"

namespace {

using namespace crooked;
using old_protocol::Exit;
using protocol::make_reply;
using protocol::Reply;
using protocol::Request;
using protocol::Verb;

constexpr std::chrono::milliseconds patience(10'000);

bool has_type(int fd, mode_t type) {
    struct stat status {};
    return fstat(fd, &status) == 0 && (status.st_mode & S_IFMT) == type;
}

// Throws Fault::denied for another user's account. A name that is no account gets only a decoy check.
void require_permission(const Site& site, std::string_view user) {
    if (getuid() != 0 && local_uid_of(site, user).value_or(getuid()) != getuid()) {
        refuse_others_password(getuid());
    }
}

// Names the real cause when the kernel has ignored the set-id bit.
Reply with_cause(const Reply& declined) {
    const bool has_own_ids = getuid() == geteuid() && getgid() == getegid() && getuid() != 0;
    if (!has_own_ids || !SystemFile("/etc/shadow").is_closed()) return declined;
    return make_reply(
        Result::declined,
        prctl(PR_GET_NO_NEW_PRIVS, 0L, 0L, 0L, 0L) == 1
            ? "the calling program runs with NoNewPrivileges, under which a set-id helper cannot work; "
              "start the service with: systemctl enable --now crooked.socket"
            : "its set-id bit is missing or is ignored; run crooked-passwd --check");
}

Reply answer(Session& session, Request& request) {
    if (request.verb > Verb::verify || !request.options.named_store.view().empty()) {
        return make_reply(Result::declined, "the helper only checks passwords of the system store");
    }
    request.isolation = Isolation::required;  // a set-id program takes no weaker setting from its caller
    const std::string_view user = request.user.view();
    const auto act = [&] {
        const Site site = session.site_for(request);
        if (request.verb == Verb::status) return make_reply(status_for(standing_for_status(site, user)));
        require_permission(site, user);
        if (request.verb == Verb::verify) {
            return make_reply(verify(site, user, Secret(request.password.view())).result);
        }
        if (standing_for_status(site, user) != Standing::unknown) require_readable(site);
        site.libraries().start();
        return make_reply(Result::offer_taken);
    };
    Reply reply = declining_if_denied(act);
    if (reply.result == Result::declined) reply = with_cause(reply);
    // The caller may not be the module, so guesses and faults are logged here.
    if (reply.result == Result::wrong) {
        syslog(LOG_NOTICE, "password check failed for user (%s)", log_field(user).c_str());
    }
    // The module may still have the password checked by another way, which must not wait for the log.
    if (!reply.text.view().empty() && !log_is_stuck()) syslog(LOG_ERR, "%s", reply.text.data());
    return reply;
}

// It checks one password and ends. The exit status is 0 only if that password was right.
int serve_module(Session& session) {
    const protocol::Connection connection(STDIN_FILENO);
    for (;;) {
        connection.wait_for_request();
        const auto request = connection.receive(patience);
        if (!request) return static_cast<int>(Exit::refused);
        const Reply reply = answer(session, *request);
        connection.send(reply);
        if (request->verb == Verb::verify) {
            return static_cast<int>(reply.result == Result::success ? Exit::right : Exit::wrong);
        }
    }
}

// ---- The modules of releases 0.1 and 0.2

// It stops at the end of the request, since another thread's child may keep the pipe open.
bool read_old_request(Request& request) {
    Wiped<std::array<char, old_protocol::max_message_size>> text;
    for (std::size_t held = 0; !old_protocol::parse_request({text.data(), held}, request);) {
        pollfd input{STDIN_FILENO, POLLIN, 0};
        if (poll(&input, 1, static_cast<int>(patience.count())) != 1) return false;
        const ssize_t got = read(STDIN_FILENO, text.data() + held, text.size() - held);
        if (got <= 0) return false;
        held += static_cast<std::size_t>(got);
    }
    return true;
}

Exit old_exit_for(Result result) {
    switch (result) {
        case Result::success:
            return Exit::right;
        case Result::wrong:
            return Exit::wrong;
        case Result::ours:
            // This answer makes the old module keep a refused password from pam_unix, and is right for a
            // record too.
            return Exit::ours_by_protection;
        case Result::not_ours:
        case Result::unknown:
            return Exit::not_enrolled;
        case Result::declined:
            return Exit::refused;
        default:
            return Exit::failed;
    }
}

int serve_old_module(Session& session) {
    Wiped<Request> request;
    const Reply reply = read_old_request(request)
                            ? answer(session, request)
                            : make_reply(Result::declined, "the request is malformed or too long");
    Exit exit = old_exit_for(reply.result);
    // The module of 0.1 names no PAM service, and does not know the answer `ours_by_protection`.
    if (exit == Exit::ours_by_protection && request.pam_service.view().empty()) exit = Exit::enrolled;
    const std::string message = concat(std::to_string(static_cast<int>(exit)), reply.text.view());
    const bool sent =
        write(STDOUT_FILENO, message.data(), message.size()) == static_cast<ssize_t>(message.size());
    return static_cast<int>(sent ? exit : Exit::failed);
}

}  // namespace

int main(int argc, char** /*argv*/) {
    // The module starts the helper with every signal blocked. A terminal's stop signals stay blocked, because
    // an old module cannot be stopped while it waits, and a stopped helper would hang it and its terminal.
    const sigset_t stops = set_of_signals({SIGTSTP, SIGTTIN, SIGTTOU});
    pthread_sigmask(SIG_SETMASK, &stops, nullptr);
    static_cast<void>(std::signal(SIGCHLD, SIG_DFL));
    prctl(PR_SET_PDEATHSIG, SIGKILL, 0L, 0L, 0L);  // a set-id execve has cleared it
    openlog("crooked-chkpwd", LOG_PID, LOG_AUTHPRIV);
    try {
        Session session(
            [](int priority, const std::string& line) { syslog(priority, "%s", log_text(line).c_str()); });
        if (argc == 1 && has_type(STDIN_FILENO, S_IFSOCK)) return serve_module(session);
        if (argc == 1 && has_type(STDIN_FILENO, S_IFIFO) && has_type(STDOUT_FILENO, S_IFIFO)) {
            return serve_old_module(session);
        }
    } catch (const std::exception&) {
        return static_cast<int>(Exit::failed);
    }
    syslog(LOG_NOTICE, "uid %u has run crooked-chkpwd by hand, which does nothing", getuid());
    dprintf(STDERR_FILENO, "crooked-chkpwd is run by pam_crooked, not by hand; see crooked-chkpwd(8)\n");
    return static_cast<int>(Exit::refused);
}
