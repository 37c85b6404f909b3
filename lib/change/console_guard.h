// A ConsoleGuard keeps the rescue console safe while a writer changes the password field of an account of uid
// 0. sulogin reads only shadow, and a forced sulogin takes a marker or a lock for "no password".
//
// The writer only reports what it does, always under the store's lock. The tool's guard, adapt_console, then
// installs and removes the console's drop-ins. A login's guard, hostcheck::guard_console, changes nothing.
#pragma once

#include "store/site.h"

namespace crooked {

// The first two are reported before anything is written, and the guard stops the change by throwing.
enum class RootChange {
    gets_marker,
    gets_lock,  // the account loses its record, and is left locked
    done,       // such a field, or the host's protection, has been written; the guard must not throw
};

// The last argument is the account's name.
using ConsoleGuard = void (*)(const Site&, RootChange, std::string_view);

}  // namespace crooked
