// A ConsoleGuard keeps the rescue console safe while a writer changes the password field of an account of uid
// 0.
//
// sulogin reads only shadow, and a forced sulogin takes a marker or a lock for "no password". Finding out
// whether a host is in that danger means reading its unit files, which a login must never do. The writer
// therefore only reports the change. The tool handles it itself, and a login hands it to crooked-hostcheck.
#pragma once

#include "store/site.h"

namespace crooked {

enum class RootChange : char {
    gets_marker = 'm',       // reported before the change
    keeps_marker = 'k',      // reported before a change of password or lock
    gets_lock = 'l',         // reported before the account loses its record and is left locked
    lost_last_marker = 'r',  // reported afterwards: no account of uid 0 has a marker any more
};

// A guard stops the change by throwing. The last argument is the account's name.
using ConsoleGuard = void (*)(const Site&, RootChange, std::string_view);

}  // namespace crooked
