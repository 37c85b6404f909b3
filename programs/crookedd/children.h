// This file and children.cpp hold what the service's main process and its listeners share: each runs a loop,
// and has children.
#pragma once

#include <functional>

#include "base/file.h"

namespace crooked::service {

// Runs `work` in a new process, which is killed when this one ends. Returns the pid, or -1.
pid_t fork_child(const std::function<void()>& work);

// This is the same, but `socket` is descriptor 0 of the new process, and no other socket is open there.
pid_t fork_child_for(int socket, const std::function<void(int)>& work);

// Asks the kernel not to kill this process when memory runs out. Its children do not inherit that.
void avoid_oom_killer();

// Calls `step` until it returns false. A user can cause a shortage, so an exception must not end the process.
void repeat(const std::function<bool()>& step);

// Signals blocks SIGCHLD, SIGINT and SIGTERM for good, and has a descriptor that is readable when one comes.
class Signals {
  public:
    Signals();

    [[nodiscard]] int fd() const { return watch_.get(); }
    // Reaps each child that has ended, and passes it to `note_end`. Returns true if this process is asked to
    // end.
    [[nodiscard]] bool take(const std::function<void(pid_t)>& note_end) const;

  private:
    Descriptor watch_;
};

}  // namespace crooked::service
