// This is the sandbox that a process enters before any code of an untrusted library can run in it.
// crooked-cell and crooked-probe both use it.
#pragma once

#include <sys/types.h>

#include "cells/protocol.h"

namespace crooked::cell {

struct Sandbox {
    enum class Loads { one_hash_library, pam_modules };

    Loads loads;
    Mode mode;
    uid_t uid;  // whom a root process becomes
    gid_t gid;
    std::span<const char* const> also_readable;  // files and folders besides those of the system's libraries
};

// Gives up every privilege, and all system calls but those that loading and computing need. Descriptor 0
// stays the only one that can be written to. The caller must not load anything unless the result says
// `sandboxed`.
[[nodiscard]] Greeting enter(const Sandbox& sandbox);

}  // namespace crooked::cell
