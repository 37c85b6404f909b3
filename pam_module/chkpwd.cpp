// crooked-chkpwd: checks its caller's own password, for programs that may not read the system store.
// It is set-id. It takes no argument, path or environment from its caller, and writes no file.
#include <poll.h>
#include <syslog.h>
#include <unistd.h>

#include <array>
#include <csignal>

#include "base/error.h"
#include "helper_protocol.h"
#include "login/verify.h"

namespace {

using namespace crooked;
using helper::Reply;

bool is_pipe(int fd) {
    struct stat status {};
    return fstat(fd, &status) == 0 && S_ISFIFO(status.st_mode);
}

// Stops at the end of the request and does not wait for the end of the pipe.
Secret read_request() {
    Secret text;
    Wiped<std::array<char, helper::max_message_size>> piece;
    while (!helper::parse_request(text.reveal())) {
        constexpr int patience_ms = 10'000;
        pollfd input{STDIN_FILENO, POLLIN, 0};
        const ssize_t got = poll(&input, 1, patience_ms) == 1
                                ? read(STDIN_FILENO, piece.data(), piece.size() - text.size())
                                : 0;
        if (got <= 0) fail(Fault::refused, "the request is malformed or too long");
        text.append({piece.data(), static_cast<std::size_t>(got)});
    }
    return text;
}

Reply serve(const helper::Request& request) {
    const auto report = [&](int priority, const std::string& message) {
        syslog(priority, "%s; service=%s rhost=%s", message.c_str(), log_field(request.service).c_str(),
               log_field(request.remote_host).c_str());
    };
    // A set-id program takes no weaker isolation from its caller.
    const Site site = Site::system().with(std::make_shared<Cells>(Isolation::required, report));
    const Accounts accounts(site, request.user);
    const Account* account = accounts.find(request.user);
    if (getuid() != 0 && (account == nullptr || account->uid != getuid())) {
        fail(Fault::refused, "uid ", std::to_string(getuid()), " may check only its own password");
    }
    if (account == nullptr) return Reply::not_enrolled;
    if (request.verb == helper::verb_status) {
        const Judge judge = judge_of(site, request.user);
        if (judge == Judge::helper) fail(Fault::denied, "cannot read ", site.etc("shadow"));
        if (judge == Judge::guard) return Reply::guarded;
        return judge == Judge::record ? Reply::enrolled : Reply::not_enrolled;
    }
    const Verdict verdict = verify(site, request.user, Secret(request.password)).verdict;
    if (verdict == Verdict::right) return Reply::right;
    if (verdict != Verdict::wrong) return Reply::not_enrolled;
    // The caller may not be the module, so the guess is logged here.
    syslog(LOG_NOTICE, "password check failed for user (%s)", log_field(request.user).c_str());
    return Reply::wrong;
}

int answer(Reply reply, std::string_view cause = {}) {
    const std::string message =
        helper::digit_of(reply) + std::string(cause.substr(0, helper::max_message_size - 2));
    const bool sent =
        write(STDOUT_FILENO, message.data(), message.size()) == static_cast<ssize_t>(message.size());
    return static_cast<int>(sent ? reply : Reply::failed);
}

}  // namespace

int main(int argc, char** /*argv*/) {
    // The module starts it with every signal blocked. A terminal's stop signals stay so: the caller cannot
    // stop while it waits, so a stopped helper would hang it and its terminal.
    sigset_t stops{};
    for (const int stop : {SIGTSTP, SIGTTIN, SIGTTOU}) sigaddset(&stops, stop);
    pthread_sigmask(SIG_SETMASK, &stops, nullptr);
    openlog("crooked-chkpwd", LOG_PID, LOG_AUTHPRIV);
    if (argc != 1 || !is_pipe(STDIN_FILENO) || !is_pipe(STDOUT_FILENO)) {
        syslog(LOG_NOTICE, "inappropriate use by uid %u", getuid());
        dprintf(STDERR_FILENO,
                "crooked-chkpwd is run by pam_crooked, through pipes; see crooked-chkpwd(8)\n");
        return static_cast<int>(Reply::refused);
    }
    try {
        const Secret text = read_request();
        return answer(serve(helper::parse_request(text.reveal()).value()));
    } catch (const Error& error) {
        const std::string cause = log_text(error.what());
        syslog(LOG_ERR, "%s", cause.c_str());
        return answer(error.fault() == Fault::refused ? Reply::refused : Reply::failed, cause);
    } catch (const std::exception&) {
        return answer(Reply::failed, "out of memory");
    }
}
