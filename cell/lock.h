// The lock that a cell puts on itself before any code of its library can run.
#pragma once

#include <sys/types.h>

namespace crooked::cell {

// These leave errno set when they fail.
enum class [[nodiscard]] Outcome{done, unavailable, failed};

// `unavailable`: the caller is not root, or its user namespace lacks the ids. All else is dropped even then.
Outcome drop_privileges(uid_t uid, gid_t gid);
// Landlock. `unavailable`: the kernel lacks it, or a filter denies it.
Outcome restrict_files();
// seccomp.
Outcome restrict_system_calls();

}  // namespace crooked::cell
