// This file and fork_worker.cpp start a worker of the service as a new process.
#pragma once

#include <functional>

#include "base/file.h"

namespace crooked::service {

// A Channel joins the listener to one worker, which does not end until the Channel has gone.
struct Channel : NotCopyable {
    Channel();
    ~Channel();

    Descriptor listeners_end;
    Descriptor workers_end;
};

// Runs `work` in a new process, in which `socket` is descriptor 0 and no other client's socket is open.
// Returns the pid, or -1.
//
// The last close of a client's socket can sleep, if the client has sent descriptors. Only that client's own
// worker may make it. So the listener keeps every socket open until the new process has closed its copies of
// the others. And the worker does not end until the listener has shut the channel, which it does after
// closing its copy of this one.
pid_t fork_worker(int socket, Channel& channel, const std::function<void(int)>& work);

// Asks the kernel not to kill this process when memory runs out. Its workers do not inherit that.
void avoid_oom_killer();

}  // namespace crooked::service
