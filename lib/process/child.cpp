// This file starts a program without copying the caller's memory, and can hide it from the caller.
//
// A child that is cloned with no exit signal is hidden from wait(2) and sends no SIGCHLD, but execve undoes
// that. A hidden program therefore gets a "keeper" as its parent: a process with no exit signal that never
// calls execve. The keeper starts the program, reaps it and ends.
//
// The keeper, and the new program until its execve, run in the caller's memory and share the calling thread's
// errno. They take no lock and, apart from asking for their uids, make only bare system calls, because
// glibc's wrappers touch the thread's state and may be replaced by a sanitizer or a preloaded library.
#include "process/child.h"

#include <dirent.h>
#include <fcntl.h>
#include <linux/capability.h>
#include <linux/futex.h>
#include <pthread.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstdlib>

// This is glibc's other name for clone(2). Sanitizers wrap the usual one, and take every call for a fork.
extern "C" int bare_clone(int (*start)(void*), void* stack, int flags, void* data, ...) __asm__("__clone");

#define IN_BORROWED_MEMORY [[gnu::no_sanitize_address, gnu::no_sanitize_thread]]

#ifdef SYS_setresuid32
#define CROOKED_SETRESUID SYS_setresuid32
#else
#define CROOKED_SETRESUID SYS_setresuid
#endif

namespace crooked {

// The caller, the keeper and the starting program share this state.
struct Child::State {
    const char* const* arguments;
    int programs_socket;  // the end of the socket pair that the program gets
    pid_t caller;
    pid_t keeper;  // 0 for an ordinary child
    pid_t program;
    bool shares_pids;  // the caller knows the program by the same pid as the keeper does
    uid_t programs_user;
    int start_error;
    int wait_status;
    volatile bool must_kill;
    // These two are futexes. The kernel sets each to 0 once its process has stopped using this memory.
    volatile int keeper_phase;
    volatile int starting_program;
    alignas(16) std::array<std::byte, 8192> keeper_stack;
    alignas(16) std::array<std::byte, 8192> program_stack;
};

namespace {

using State = Child::State;

enum KeeperPhase { gone = 0, starting, watching };

constexpr std::size_t signal_mask_size = _NSIG / 8;

IN_BORROWED_MEMORY void wait_while(const volatile int& futex, int value) {
    while (futex == value) syscall(SYS_futex, &futex, FUTEX_WAIT, value, nullptr);
}

IN_BORROWED_MEMORY void wait_until_cleared(const volatile int& futex) {
    for (int value = futex; value != 0; value = futex) wait_while(futex, value);
}

// Returns false if the parent has ended already. A parent in another pid namespace shows as 0.
IN_BORROWED_MEMORY bool end_with_parent(pid_t parent) {
    syscall(SYS_prctl, PR_SET_PDEATHSIG, static_cast<long>(SIGKILL));
    const long actual = syscall(SYS_getppid);
    return actual == parent || actual <= 0;
}

// execve takes the capabilities of a process that is not root, unless they are ambient. A daemon may need one
// of them to read the store. If this fails, the program cannot read the store and says so.
IN_BORROWED_MEMORY void keep_capabilities() {
    __user_cap_header_struct header{_LINUX_CAPABILITY_VERSION_3, 0};
    __user_cap_data_struct sets[2]{};  // NOLINT(*-avoid-c-arrays): a sanitizer would instrument std::array
    if (syscall(SYS_capget, &header, sets) != 0) return;
    if (((sets[0].effective & ~sets[0].inheritable) | (sets[1].effective & ~sets[1].inheritable)) != 0) {
        for (auto& set : sets) set.inheritable |= set.effective;
        syscall(SYS_capset, &header, sets);
    }
    for (unsigned long number = 0; number < 64; ++number) {
        if ((sets[number / 32].effective >> (number % 32) & 1U) != 0) {
            syscall(SYS_prctl, PR_CAP_AMBIENT, static_cast<long>(PR_CAP_AMBIENT_RAISE), number, 0L, 0L);
        }
    }
}

// Returns only if it fails, with the cause in errno.
IN_BORROWED_MEMORY void exec_program(const State& state) {
    // Under su or passwd the real uid is the user's, who could otherwise stop the program while it holds a
    // lock.
    if (geteuid() == 0 && getuid() != 0 && syscall(CROOKED_SETRESUID, 0, 0, 0) != 0) return;
    if (geteuid() != 0) keep_capabilities();
    const int socket = state.programs_socket;
    if ((socket == 0 ? syscall(SYS_fcntl, 0, F_SETFD, 0) : syscall(SYS_dup3, socket, 0, 0)) < 0) return;
    close_descriptors_from(1);
    // The loader wants 1 and 2 open, its warnings must not pass for replies, and there may be no /dev/null.
    if (syscall(SYS_openat, AT_FDCWD, "/", O_PATH) < 0 || syscall(SYS_dup, 1) < 0) return;
    const char* environment = nullptr;
    syscall(SYS_execve, state.arguments[0], state.arguments, &environment);
}

struct Start {
    State* state;
    pid_t parent;
};

IN_BORROWED_MEMORY int become_program(void* data) {
    const Start start = *static_cast<Start*>(data);
    if (!end_with_parent(start.parent)) return 1;
    exec_program(*start.state);
    start.state->start_error = errno;
    return 1;
}

// Returns once the program has called execve, or has ended.
IN_BORROWED_MEMORY void spawn(State& state) {
    constexpr int flags = CLONE_VM | CLONE_VFORK | CLONE_PARENT_SETTID | CLONE_CHILD_CLEARTID | SIGCHLD;
    Start start{&state, static_cast<pid_t>(syscall(SYS_getpid))};
    state.program = bare_clone(become_program, &state.program_stack + 1, flags, &start,
                               &state.starting_program, nullptr, &state.starting_program);
    if (state.program < 0) state.start_error = errno;
    state.starting_program = 0;
}

IN_BORROWED_MEMORY bool kill_as(uid_t uid, pid_t program) {
    const uid_t own = geteuid();
    const long dumpable = syscall(SYS_prctl, PR_GET_DUMPABLE);
    if (uid == own || syscall(CROOKED_SETRESUID, -1, uid, -1) != 0) return false;
    const bool killed = syscall(SYS_kill, program, SIGKILL) == 0;
    syscall(CROOKED_SETRESUID, -1, own, -1);
    if (dumpable == 1) syscall(SYS_prctl, PR_SET_DUMPABLE, 1L);  // a change of uid has cleared the flag
    return killed;
}

// Kills the program first if the caller has asked for that. Returns false if it is still running.
IN_BORROWED_MEMORY bool reap(State& state, int wait_flags) {
    if (state.program <= 0) return true;
    if (state.must_kill) {
        // A root process may have set its rights aside, or may lack CAP_KILL.
        const bool killed = syscall(SYS_kill, state.program, SIGKILL) == 0 || kill_as(0, state.program) ||
                            kill_as(state.programs_user, state.program);
        wait_flags = killed ? 0 : WNOHANG;
    }
    return TEMP_FAILURE_RETRY(syscall(SYS_wait4, state.program, &state.wait_status, wait_flags, nullptr)) !=
               0 ||
           state.must_kill;
}

struct Keeping {
    State* state;
    sigset_t wakers;
};

// The keeper shares the caller's table of descriptors, so that it holds none open that the caller has closed.
IN_BORROWED_MEMORY int keep(void* data) {
    const Keeping keeping = *static_cast<Keeping*>(data);
    State& state = *keeping.state;
    if (!end_with_parent(state.caller)) return 1;
    const std::array<std::uint64_t, 8> default_action{};
    syscall(SYS_rt_sigaction, SIGCHLD, &default_action, nullptr, signal_mask_size);
    state.shares_pids = syscall(SYS_getppid) > 0;
    spawn(state);
    state.keeper_phase = watching;
    syscall(SYS_futex, &state.keeper_phase, FUTEX_WAKE, 1);
    // The calling thread runs again from here on. These calls leave its errno alone, unless the keeper is
    // stopped and continued, which can set it to EINTR.
    while (!reap(state, WNOHANG)) {
        syscall(SYS_rt_sigtimedwait, &keeping.wakers, nullptr, nullptr, signal_mask_size);
    }
    return 0;
}

void start_keeper(State& state) {
    // Child::wait sends SIGCONT, which also revives a keeper that was stopped.
    Keeping keeping{&state, set_of_signals({SIGCHLD, SIGCONT})};
    state.keeper_phase = starting;
    state.keeper = bare_clone(keep, &state.keeper_stack + 1, CLONE_VM | CLONE_FILES | CLONE_CHILD_CLEARTID,
                              &keeping, nullptr, nullptr, &state.keeper_phase);
    if (state.keeper < 0) {
        state.keeper = 0;
        // qemu-user can share memory only between threads. The calling program then sees the child.
        if (errno == EINVAL) return spawn(state);
        state.start_error = errno;
        return;
    }
    wait_while(state.keeper_phase, starting);
    // If the keeper was killed, the program may still be reading its arguments from our memory.
    wait_until_cleared(state.starting_program);
}

void wait_for_keeper(State& state) {
    if (state.keeper_phase != gone) syscall(SYS_kill, state.keeper, SIGCONT);
    wait_until_cleared(state.keeper_phase);
    int status = 0;
    TEMP_FAILURE_RETRY(syscall(SYS_wait4, state.keeper, &status, __WALL, nullptr));
    if (WIFSIGNALED(status)) state.wait_status = status;
}

// Destructors come here, and a thread that is cancelled inside one aborts its whole program.
void close_uncancelled(int descriptor) {
    int before = 0;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &before);
    close(descriptor);
    pthread_setcancelstate(before, nullptr);
}

// Returns false if /proc cannot tell which descriptors are open.
IN_BORROWED_MEMORY bool close_listed_descriptors(int first) {
    const long list = syscall(SYS_openat, AT_FDCWD, "/proc/self/fd", O_RDONLY | O_DIRECTORY);
    if (list < 0) return false;
    alignas(
        dirent64) char entries[1024];  // NOLINT(*-avoid-c-arrays): a sanitizer would instrument std::array
    long size = 0;
    while ((size = syscall(SYS_getdents64, list, entries, sizeof entries)) > 0) {
        for (const char* at = entries; at < entries + size;
             at += reinterpret_cast<const dirent64*>(at)->d_reclen) {
            const char* digit = at + offsetof(dirent64, d_name);
            long number = 0;
            for (; *digit >= '0' && *digit <= '9'; ++digit) number = 10 * number + (*digit - '0');
            if (*digit == '\0' && number >= first && number != list) syscall(SYS_close, number);
        }
    }
    syscall(SYS_close, list);
    return size == 0;
}

}  // namespace

IN_BORROWED_MEMORY void close_descriptors_from(int first) {
    if (syscall(SYS_close_range, first, ~0U, 0) == 0 || close_listed_descriptors(first)) return;
    constexpr long kernels_usual_limit = 1L << 20;
    for (long number = first; number < kernels_usual_limit; ++number) syscall(SYS_close, number);
}

int Child::start(const char* const* arguments, int socket_type, Visibility visibility) {
    std::array<int, 2> ends{-1, -1};
    if (socketpair(AF_UNIX, socket_type | SOCK_CLOEXEC, 0, ends.data()) != 0) return errno;
    // A calling program that has closed its standard descriptors may still print its prompts to them.
    socket_ = ends[0] > STDERR_FILENO ? ends[0] : fcntl(ends[0], F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    state_ = socket_ < 0 ? nullptr : static_cast<State*>(std::calloc(1, sizeof(State)));
    int error = errno == EINVAL ? EMFILE : errno;  // F_DUPFD reports a limit of three descriptors as EINVAL
    if (socket_ != ends[0]) close_uncancelled(ends[0]);
    if (state_ != nullptr) {
        state_->arguments = arguments;
        state_->programs_socket = ends[1];
        state_->caller = getpid();
        state_->shares_pids = true;
        state_->wait_status = no_status;
        // None of the calling program's signal handlers may run in a process that borrows its memory.
        sigset_t all{};
        sigset_t before{};
        sigfillset(&all);
        state_->start_error = pthread_sigmask(SIG_SETMASK, &all, &before);
        if (state_->start_error == 0) {
            visibility == Visibility::hidden ? start_keeper(*state_) : spawn(*state_);
            pthread_sigmask(SIG_SETMASK, &before, nullptr);
        }
        error = state_->start_error;
    }
    close_uncancelled(ends[1]);
    if (state_ != nullptr && error == 0) return 0;
    wait();
    return error != 0 ? error : ENOMEM;
}

bool Child::has_ended() const {
    if (state_ == nullptr) return true;
    if (state_->keeper != 0) return state_->keeper_phase == gone;
    siginfo_t info{};
    const long result =
        syscall(SYS_waitid, P_PID, state_->program, &info, WEXITED | WNOHANG | WNOWAIT, nullptr);
    return result == 0 ? info.si_pid != 0 : errno == ECHILD;
}

pid_t Child::pid() const {
    return state_ != nullptr && state_->shares_pids ? state_->program : 0;
}

void Child::expect_user(uid_t uid) {
    if (state_ != nullptr) state_->programs_user = uid;
}

void Child::hang_up() const {
    // Closing the socket is not enough if the calling program has forked meanwhile.
    if (socket_ >= 0) shutdown(socket_, SHUT_RDWR);
}

int Child::wait() {
    hang_up();
    // The socket is closed before the wait, so that the program ends even where a policy forbids shutdown(2).
    if (socket_ >= 0) close_uncancelled(socket_);
    int status = no_status;
    if (state_ != nullptr) {
        state_->keeper != 0 ? wait_for_keeper(*state_) : static_cast<void>(reap(*state_, 0));
        status = state_->wait_status;
    }
    std::free(state_);
    state_ = nullptr;
    socket_ = -1;
    return status;
}

int Child::kill() {
    if (!has_ended()) state_->must_kill = true;
    return wait();
}

}  // namespace crooked
