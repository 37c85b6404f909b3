// crooked-hostcheck reads this host's PAM stacks and unit files on behalf of a login that is about to retire
// a Unix hash, so that the login itself holds no parser for them. lib/requests/hostcheck.h is its client.
// It changes nothing.
//
// It answers with one packet on descriptor 0: a plus sign if nothing stands in the way, or a minus sign and
// the reason why the hash must stay.
#include <sys/socket.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>

#include "host/console/console.h"
#include "host/stack/pam_flow.h"

namespace {

using namespace crooked;

std::string obstacle(const std::vector<std::string>& words) {
    const Site site = Site::system();
    if (words == std::vector<std::string>{"stack"}) return shared_stack_problem(site).text;
    // "root m NAME" asks whether an account of uid 0 may get a marker. The library of 0.3.0, which a program
    // may still have loaded, also asks "console" for that. It ignores the answers to its other questions.
    if (words == std::vector<std::string>{"console"} ||
        (words.size() == 3 && words[0] == "root" && words[1] == "m")) {
        return marker_obstacle(site, Writer::login);
    }
    return "crooked-hostcheck does not know that question";
}

}  // namespace

int main(int argc, char** argv) {
    const sigset_t none{};
    sigprocmask(SIG_SETMASK, &none, nullptr);
    std::string reason;
    try {
        reason = obstacle({argv + std::min(argc, 1), argv + argc});
    } catch (const std::exception& error) {
        reason = error.what();
    }
    const std::string answer = reason.empty() ? "+" : "-" + reason;
    if (send(STDIN_FILENO, answer.data(), answer.size(), MSG_NOSIGNAL) >= 0) return 0;
    dprintf(STDERR_FILENO,
            "crooked-hostcheck is run by crookedd; use crooked-passwd --check to examine this host\n");
    return 2;
}
