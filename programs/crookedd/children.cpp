// This file forks the service's processes, and takes from each what only its parent may have.
#include "children.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdio>

#include "base/error.h"
#include "process/child.h"
#include "ticker.h"

namespace crooked::service {
namespace {

// This is the value that oom_score_adj had before avoid_oom_killer(). It is empty if nothing has changed.
std::array<char, 8> usual_oom_score{};

Descriptor open_oom_score() {
    return Descriptor(open("/proc/self/oom_score_adj", O_RDWR | O_CLOEXEC));
}

}  // namespace

void Forked::signal(int number) const {
    // The pid of a child that has ended may be another process's by now.
    pollfd ended{lifeline.get(), 0, 0};
    if (lifeline && poll(&ended, 1, 0) == 0) kill(pid, number);
}

Forked fork_child(const std::function<void()>& work) {
    std::array<int, 2> ends{};
    if (pipe2(ends.data(), O_CLOEXEC) != 0) return {};
    Descriptor parents_end(ends[0]);
    Descriptor childs_end(ends[1]);
    const pid_t parent = getpid();
    const pid_t pid = fork();
    if (pid != 0) return pid > 0 ? Forked{pid, std::move(parents_end)} : Forked{};
    if (prctl(PR_SET_PDEATHSIG, SIGKILL, 0L, 0L, 0L) != 0 || getppid() != parent ||
        dup2(childs_end.get(), STDOUT_FILENO) < 0) {
        _exit(1);
    }
    if (usual_oom_score[0] != '\0') dprintf(open_oom_score().get(), "%s", usual_oom_score.data());
    usual_oom_score = {};
    try {
        work();
    } catch (const std::exception&) {
        _exit(1);  // a client sees its connection close, and takes another way
    }
    _exit(0);
}

Forked fork_child_for(int socket, const std::function<void(int)>& work) {
    return fork_child([&] {
        {
            // The parent may have closed a client's socket by now, which makes our close of it the last.
            const Ticker ticker;
            if (dup2(socket, STDIN_FILENO) < 0) _exit(1);
            close_descriptors_from(STDERR_FILENO + 1);
        }
        work(STDIN_FILENO);
    });
}

void avoid_oom_killer() {
    const Descriptor score = open_oom_score();
    // In a container, even root may not lower its score.
    if (pread(score.get(), usual_oom_score.data(), usual_oom_score.size() - 1, 0) <= 0 ||
        dprintf(score.get(), "-1000") < 0) {
        usual_oom_score = {};
    }
}

void repeat(const std::function<bool()>& step) {
    for (bool goes_on = true; goes_on;) {
        try {
            goes_on = step();
        } catch (const std::exception&) {
            usleep(10'000);
        }
    }
}

RequestsToEnd::RequestsToEnd() {
    const sigset_t signals = set_of_signals({SIGINT, SIGTERM});
    watch_ = Descriptor(signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK));
    if (!watch_ || sigprocmask(SIG_BLOCK, &signals, nullptr) != 0) fail_errno("cannot watch for signals");
}

bool RequestsToEnd::take() const {
    signalfd_siginfo signal{};
    return read(watch_.get(), &signal, sizeof signal) == sizeof signal;
}

}  // namespace crooked::service
