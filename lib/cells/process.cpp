// A host may reap every child, or take any SIGCHLD for its own worker's. A child that is cloned with no exit
// signal is hidden from both, but execve undoes that. So the caller's child is a keeper, which never calls
// execve: it starts the cell as its own child, and kills and reaps it when the caller hangs up or dies.
#include "cells/process.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <poll.h>
#include <pwd.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>

#include "base/account_files.h"
#include "cells/keeper.h"

// The keeper is a copy of a host that may have threads, so it must take no lock. It makes bare system calls,
// since a preloaded library or a sanitizer may wrap glibc's functions.
#define IN_KEEPER [[gnu::no_sanitize_address, gnu::no_sanitize_thread]]

#ifdef SYS_setresuid32
#define CROOKED_SETRESUID SYS_setresuid32
#else
#define CROOKED_SETRESUID SYS_setresuid
#endif

namespace crooked::cell {
namespace {

// The service's, since our own kills nothing.
IN_KEEPER bool killed_by_filter(int status) {
    return WIFSIGNALED(status) && WTERMSIG(status) == SIGSYS;
}

IN_KEEPER int greet(Greeting greeting) {
    syscall(SYS_write, STDIN_FILENO, &greeting, sizeof greeting);
    return 1;
}

IN_KEEPER int become_cell(void* arguments) {
    char* environment = nullptr;
    syscall(SYS_execve, *static_cast<char**>(arguments), arguments, &environment);
    return greet(refusal(errno));
}

IN_KEEPER bool kill_as(uid_t uid, pid_t cell) {
    return syscall(CROOKED_SETRESUID, -1, uid, -1) == 0 && syscall(SYS_kill, cell, SIGKILL) == 0;
}

IN_KEEPER int keep(int channel, void* arguments, uid_t cell_uid, std::byte* stack_top,
                   const sigset_t& sigchld) {
    constexpr std::size_t mask_size = _NSIG / 8;
    if ((channel == 0 ? syscall(SYS_fcntl, 0, F_SETFD, 0) : syscall(SYS_dup3, channel, 0, 0)) < 0) return 1;
    // This copy holds the password. A set-id loader wants 1 and 2 open, but its warnings must go nowhere.
    if (syscall(SYS_prctl, PR_SET_DUMPABLE, 0L) != 0 || syscall(SYS_close_range, 1, ~0U, 0) != 0 ||
        syscall(SYS_openat, AT_FDCWD, "/", O_PATH) < 0 || syscall(SYS_dup, 1) < 0) {
        return greet(refusal(errno));
    }

    const std::array<std::uint64_t, 8> default_action{};
    syscall(SYS_rt_sigaction, SIGCHLD, &default_action, nullptr, mask_size);
    const auto ended = static_cast<int>(syscall(SYS_signalfd4, -1, &sigchld, mask_size, O_CLOEXEC));
    const pid_t cell =
        ended < 0 ? -1 : bare_clone(become_cell, stack_top, CLONE_VM | CLONE_VFORK | SIGCHLD, arguments);
    if (cell < 0) return greet(refusal(errno));

    // Whatever ends this wait ends the cell, a stop signal too.
    std::array<pollfd, 2> events{{{STDIN_FILENO, POLLRDHUP, 0}, {ended, POLLIN, 0}}};
    syscall(SYS_ppoll, &events, 2, nullptr, nullptr, mask_size);
    // Root may have set its rights aside, and a root without CAP_KILL may still signal as the cell's user.
    const bool killed = syscall(SYS_kill, cell, SIGKILL) == 0 || kill_as(0, cell) || kill_as(cell_uid, cell);
    int status = 0;
    syscall(SYS_wait4, cell, &status, killed ? 0 : WNOHANG, nullptr);
    // After a greeting, this is only a bad reply.
    return killed_by_filter(status) ? greet({Greeting::State::filtered}) : 0;
}

}  // namespace

std::string beside_library(std::string_view relative) {
    static const char anchor = 0;
    Dl_info library{};
    if (dladdr(&anchor, &library) == 0 || library.dli_fname[0] != '/') {
        fail(Fault::system, "cannot tell where libcrooked and its programs are");
    }
    const std::string_view file = library.dli_fname;
    return concat(file.substr(0, file.rfind('/')), "/", relative);
}

std::string program() {
    return beside_library(CROOKED_CELL_FROM_LIBDIR);
}

// Not getpwnam(3): a name service may load the very libraries that are to be kept out of this process.
User own_user() {
    if (getuid() != 0 && geteuid() != 0) return {};
    const SystemFile passwd("/etc/passwd");
    if (passwd.is_closed()) return {};
    const auto row = numbers_on(line_for("_crooked", passwd, fgetpwent_r).reveal(), fgetpwent_r);
    const auto usable = [](id_t id) { return id != 0 && id != static_cast<id_t>(-1); };  // -1 changes nothing
    return row && usable(row->pw_uid) && usable(row->pw_gid) ? User{row->pw_uid, row->pw_gid} : User{};
}

Process::Process(Name name, User user, Landlock landlock) {
    std::string path = program();
    std::string mode{version, static_cast<char>(name), static_cast<char>(landlock)};
    std::string uid = std::to_string(user.uid);
    std::string gid = std::to_string(user.gid);
    std::array<char*, 5> arguments{path.data(), mode.data(), uid.data(), gid.data(), nullptr};
    alignas(16) std::array<std::byte, 8192> stack{};
    std::byte* const stack_top = stack.data() + stack.size();

    std::array<int, 2> ends{-1, -1};
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()) != 0) {
        cause_ = errno;
        return;
    }
    channel_ = Descriptor(ends[0]);
    const Descriptor far_end(ends[1]);

    // None of the host's handlers may run in the keeper.
    sigset_t all{};
    sigset_t sigchld{};
    sigset_t before{};
    sigfillset(&all);
    sigaddset(&sigchld, SIGCHLD);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    keeper_ = static_cast<pid_t>(syscall(SYS_clone, 0L, 0L, 0L, 0L, 0L));
    if (keeper_ == 0) syscall(SYS_exit_group, keep(ends[1], &arguments, user.uid, stack_top, sigchld));
    if (keeper_ < 0) cause_ = errno;
    pthread_sigmask(SIG_SETMASK, &before, nullptr);
}

int Process::end() {
    hang_up();
    int status = 0;
    // Not waitpid(3), in which a thread could be cancelled.
    if (keeper_ > 0) TEMP_FAILURE_RETRY(syscall(SYS_wait4, keeper_, &status, __WALL, nullptr));
    keeper_ = -1;
    return status;
}

void Process::hang_up() const {
    shutdown(channel_.get(), SHUT_RDWR);  // closing is not enough if the host has forked meanwhile
}

Greeting Process::greeting() {
    if (cause_ != 0) return refusal(cause_);
    std::array<std::uint8_t, sizeof(Greeting)> bytes{};
    if (receive(bytes, least_patience) != bytes.size()) {
        return {killed_by_filter(end()) ? Greeting::State::filtered : Greeting::State::failed};
    }
    return {static_cast<Greeting::State>(bytes[0]), bytes[1] != 0, bytes[2] != 0, bytes[3]};
}

void Process::send(Bytes packet) const {
    // A cell that does not take the request would have us wait for its answer, or pass off an older one.
    if (::send(channel_.get(), packet.data(), packet.size(), MSG_DONTWAIT | MSG_NOSIGNAL) < 0) hang_up();
}

std::size_t Process::receive(std::span<std::uint8_t> room, std::chrono::milliseconds patience) const {
    for (std::chrono::nanoseconds left = patience;;) {
        const ssize_t size = recv(channel_.get(), room.data(), room.size(), MSG_DONTWAIT | MSG_TRUNC);
        if (size >= 0) return static_cast<std::size_t>(size);
        if (errno != EAGAIN || left.count() <= 0) return 0;
        const auto start = std::chrono::steady_clock::now();
        pollfd readable{channel_.get(), POLLIN, 0};
        if (poll(&readable, 1, 1000) < 0 && errno != EINTR) return 0;
        // A longer wait means that we were frozen, and the cell with us.
        left -= std::min<std::chrono::nanoseconds>(std::chrono::steady_clock::now() - start,
                                                   std::chrono::seconds(1));
    }
}

}  // namespace crooked::cell
