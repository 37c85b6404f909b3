// Runs a command, and spoils one system call of one of the programs that it starts, however deep in the
// process tree. strace cannot aim like that: it counts calls for each process, and would spoil the same call
// in all of them.
//
// Usage: inject LOG PROGRAM ARGUMENT CALL NTH FAULT COMMAND...
// The target is the NTH call with the number CALL, counted over all processes whose command line starts with
// PROGRAM (without its folder) and ARGUMENT. FAULT is an errno value, or 0 to kill both the target and the
// command, as a power failure would. LOG then holds "(INJECTED)". This program ends as the command did, once
// all its descendants are gone.
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstddef>
#include <cstdio>
#include <cstdlib>
#include <cstring>

namespace {

struct Plan {
    int log;
    const char* program;
    const char* argument;
    long nth;
    int fault;
    pid_t command;
    int listener;
};

[[noreturn]] void fail(const char* what) {
    std::perror(what);
    _exit(125);
}

long number(const char* text) {
    return std::strtol(text, nullptr, 10);
}

bool is_target(const Plan& plan, unsigned pid) {
    char path[64], line[8192] = {};
    (void)std::snprintf(path, sizeof path, "/proc/%u/cmdline", pid);
    const int file = open(path, O_RDONLY | O_CLOEXEC);
    const bool known = read(file, line, sizeof line - 2) > 0;
    close(file);
    const char* slash = std::strrchr(line, '/');
    return known && std::strcmp(slash != nullptr ? slash + 1 : line, plan.program) == 0 &&
           std::strcmp(line + std::strlen(line) + 1, plan.argument) == 0;
}

// Answers each call that the filter has stopped.
void* supervise(void* argument) {
    const Plan& plan = *static_cast<Plan*>(argument);
    for (long seen = 0;;) {
        seccomp_notif call{};
        if (ioctl(plan.listener, SECCOMP_IOCTL_NOTIF_RECV, &call) != 0) {
            continue;  // the caller was interrupted or killed
        }
        seccomp_notif_resp reply{call.id, 0, 0, SECCOMP_USER_NOTIF_FLAG_CONTINUE};
        if (seen < plan.nth && is_target(plan, call.pid) && ++seen == plan.nth) {
            dprintf(plan.log, "(INJECTED)\n");
            if (plan.fault == 0) {
                kill(plan.command, SIGKILL);
                kill(static_cast<pid_t>(call.pid), SIGKILL);
                continue;
            }
            reply = {call.id, 0, -plan.fault, 0};
        }
        ioctl(plan.listener, SECCOMP_IOCTL_NOTIF_SEND, &reply);
    }
}

// Installs a filter that stops every call of this number, and gives the descriptor on which the stops are
// reported.
int stop_calls(unsigned call) {
    sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_USER_NOTIF),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    const sock_fprog filter{sizeof rules / sizeof *rules, rules};
    // Root does not need this, and it would stop a set-id helper from working.
    if (geteuid() != 0) {
        prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
    }
    return static_cast<int>(
        syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_NEW_LISTENER, &filter));
}

// The child shares our descriptors until its execve, so the listener is ours too. Once it has its filter it
// cannot rely on any system call to tell us that, so it reports through shared memory.
void start(Plan& plan, unsigned call, char** command) {
    void* page = mmap(nullptr, sizeof(int), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (page == MAP_FAILED) {
        fail("mmap");
    }
    auto* listener = static_cast<volatile int*>(page);
    plan.command = static_cast<pid_t>(syscall(SYS_clone, CLONE_FILES | SIGCHLD, 0, 0, 0, 0));
    if (plan.command == 0) {
        *listener = stop_calls(call);
        if (*listener > 0) {
            execvp(command[0], command);
        }
        fail(command[0]);
    }
    while (plan.command > 0 && *listener == 0) {
        usleep(50);
    }
    plan.listener = *listener;
    if (plan.listener <= 0) {
        fail("inject");
    }
}

}  // namespace

int main(int argc, char** argv) {
    if (argc < 8) {
        errno = EINVAL;
        fail("Usage: inject LOG PROGRAM ARGUMENT CALL NTH FAULT COMMAND...");
    }
    static Plan plan{open(argv[1], O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644),
                     argv[2],
                     argv[3],
                     number(argv[5]),
                     static_cast<int>(number(argv[6])),
                     0,
                     0};
    if (plan.log < 0) {
        fail(argv[1]);
    }
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    start(plan, static_cast<unsigned>(number(argv[4])), argv + 7);
    pthread_t supervisor{};
    if (pthread_create(&supervisor, nullptr, supervise, &plan) != 0) {
        kill(plan.command, SIGKILL);
        fail("pthread_create");
    }

    int outcome = 0, status = 0;
    for (pid_t child = 0; (child = waitpid(-1, &status, __WALL)) > 0;) {
        outcome = child == plan.command ? status : outcome;
    }
    if (WIFSIGNALED(outcome)) {
        (void)raise(WTERMSIG(outcome));
    }
    return WEXITSTATUS(outcome);
}
