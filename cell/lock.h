// The lock that a cell puts on itself before any code of its library can run.
#pragma once

#include <sys/types.h>

namespace crooked::cell {

// errno has the cause of `failed`.
enum class [[nodiscard]] Outcome{done, unavailable, denied, failed};

// `unavailable`: the caller is not root, or its user namespace lacks the ids. `denied`: root may not take
// them. All else is dropped even then.
Outcome drop_privileges(uid_t uid, gid_t gid);
// Landlock.
Outcome restrict_files();
// seccomp.
Outcome restrict_system_calls();

}  // namespace crooked::cell
