// This is the one way in which crooked starts a program. The module links this file too, so it needs no C++
// runtime.
#pragma once

#include <sched.h>

#include <cerrno>
#include <csignal>
#include <cstddef>
#include <initializer_list>

#include "base/not_copyable.h"

namespace crooked {

// Returns true for the errors with which a security policy, a chroot or an old kernel refuses a system call.
// A missing program (ENOENT) counts too. After such an error, isolation=auto may do the work without the
// worker or without cells. Any other error may come from a resource limit, which the person at the prompt can
// choose, so it never weakens isolation.
constexpr bool is_refusal_by_policy(int error) {
    return error == EPERM || error == EACCES || error == ENOENT || error == ENOSYS || error == EINVAL;
}

// hardware_concurrency() would also count cores that this process may not use.
inline std::size_t usable_cores() {
    cpu_set_t cores{};
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? static_cast<std::size_t>(CPU_COUNT(&cores)) : 1;
}

inline sigset_t set_of_signals(std::initializer_list<int> numbers) {
    sigset_t signals{};
    for (const int number : numbers) sigaddset(&signals, number);
    return signals;
}

// Closes every descriptor from `first` on.
CROOKED_PRIVATE void close_descriptors_from(int first);

// A Child is a running program. Its descriptor 0 is a socket to this process, its descriptors 1 and 2 lead
// nowhere, and it has no others. It starts with no environment and with every signal blocked. It is killed if
// the thread that started it ends. Starting it never copies this process's memory.
class Child : NotCopyable {
  public:
    enum class Visibility {
        ordinary,
        // This is for code that runs inside someone else's program, which may reap every child or take any
        // SIGCHLD for its own. That program sees neither the child nor its end.
        hidden,
    };

    ~Child() { kill(); }

    // `arguments` starts with the program's path and ends with a null pointer. Returns 0 or an errno.
    [[nodiscard]] int start(const char* const* arguments, int socket_type, Visibility visibility);

    [[nodiscard]] bool has_ended() const;
    [[nodiscard]] int socket() const { return socket_; }
    // It is 0 if the program lives in another pid namespace.
    [[nodiscard]] pid_t pid() const;

    // The program is about to become this user. A root that lacks CAP_KILL can then kill it only as that
    // user.
    void expect_user(uid_t uid);
    // Tells the program to end, by giving it the end of its input.
    void hang_up() const;

    // Both hang up, wait for the program's end and return its wait status, or `no_status` if that is lost.
    int wait();
    int kill();
    static constexpr int no_status = 0xff00;  // as if the program had exited with 255

    struct State;

  private:
    State* state_ = nullptr;
    int socket_ = -1;
};

// Our own seccomp filter only makes calls fail, so SIGSYS means that a service manager's filter killed the
// program.
constexpr bool was_killed_by_filter(int wait_status) {
    return (static_cast<unsigned>(wait_status) & 0x7fU) == SIGSYS;
}

}  // namespace crooked
