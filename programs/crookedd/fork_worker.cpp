// This file forks a worker, and takes from it all that only the listener may have.
#include "fork_worker.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdio>

#include "process/child.h"

namespace crooked::service {
namespace {

bool avoids_oom_killer = false;

// In a container, even root may not lower its score.
bool set_oom_score(const char* score) {
    const Descriptor file(open("/proc/self/oom_score_adj", O_WRONLY | O_CLOEXEC));
    return dprintf(file.get(), "%s", score) > 0;
}

}  // namespace

Channel::Channel() {
    std::array<int, 2> ends{-1, -1};
    socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data());  // a failure leaves both closed
    listeners_end = Descriptor(ends[0]);
    workers_end = Descriptor(ends[1]);
}

// Closing is not enough, since another child of the listener may be stuck with a copy.
Channel::~Channel() {
    shutdown(listeners_end.get(), SHUT_WR);
}

pid_t fork_worker(int socket, Channel& channel, const std::function<void(int)>& work) {
    if (!channel.workers_end) return -1;
    const pid_t listener = getpid();
    // Every caller waits meanwhile, so a user's busy loops must not keep the new process from the processor.
    // The listener must not keep this priority: under a flood it would starve its own workers.
    const int usual_nice = getpriority(PRIO_PROCESS, 0);
    setpriority(PRIO_PROCESS, 0, PRIO_MIN);
    const pid_t pid = fork();
    char byte = 0;
    if (pid != 0) {
        channel.workers_end = Descriptor();
        static_cast<void>(TEMP_FAILURE_RETRY(read(channel.listeners_end.get(), &byte, 1)));
        setpriority(PRIO_PROCESS, 0, usual_nice);
        return pid;
    }
    const sigset_t none{};
    if (prctl(PR_SET_PDEATHSIG, SIGKILL, 0L, 0L, 0L) != 0 || getppid() != listener ||
        dup2(socket, STDIN_FILENO) < 0 || dup2(channel.workers_end.get(), STDOUT_FILENO) < 0) {
        _exit(1);
    }
    close_descriptors_from(STDERR_FILENO + 1);
    if (send(STDOUT_FILENO, &byte, 1, MSG_NOSIGNAL) != 1) _exit(1);
    setpriority(PRIO_PROCESS, 0, usual_nice);
    if (avoids_oom_killer) set_oom_score("0");
    sigprocmask(SIG_SETMASK, &none, nullptr);
    int status = 0;
    try {
        work(STDIN_FILENO);
    } catch (const std::exception&) {
        status = 1;  // the client sees the connection close, and takes another way
    }
    shutdown(STDOUT_FILENO, SHUT_WR);  // this tells the listener if a ready worker has failed
    static_cast<void>(TEMP_FAILURE_RETRY(read(STDOUT_FILENO, &byte, 1)));
    _exit(status);
}

void avoid_oom_killer() {
    avoids_oom_killer = set_oom_score("-1000");
}

}  // namespace crooked::service
