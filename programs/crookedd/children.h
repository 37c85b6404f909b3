// This file and children.cpp hold what the service's main process and its listeners share: each runs a loop,
// and has children.
#pragma once

#include <functional>

#include "base/file.h"

namespace crooked::service {

// Neither of them ever reaps a child. A user can mount something on the child's folder in /proc, in a
// namespace of their own, and make its unmounting take any time. Whoever reaps the child has to wait for
// that. So they ignore SIGCHLD, which makes each child reap itself, and they learn of its end by a pipe.
struct Forked {
    pid_t pid = -1;
    // poll reports a hang-up here once the child has ended. It is closed if no child could be started.
    Descriptor lifeline{-1};

    void signal(int number) const;
};

// Runs `work` in a new process, which is killed when this one ends.
Forked fork_child(const std::function<void()>& work);

// This is the same, but `socket` is descriptor 0 of the new process, and no other socket is open there.
Forked fork_child_for(int socket, const std::function<void(int)>& work);

// Asks the kernel not to kill this process when memory runs out. Its children do not inherit that.
void avoid_oom_killer();

// Calls `step` until it returns false. A user can cause a shortage, so an exception must not end the process.
void repeat(const std::function<bool()>& step);

// RequestsToEnd blocks SIGINT and SIGTERM for good, and has a descriptor that is readable when one comes.
class RequestsToEnd {
  public:
    RequestsToEnd();

    [[nodiscard]] int fd() const { return watch_.get(); }
    // Returns true if one has come since the last call.
    [[nodiscard]] bool take() const;

  private:
    Descriptor watch_;
};

}  // namespace crooked::service
