// syslog(3) waits for as long as the reader of /dev/log hangs. These functions let a login go on without its
// line. The module links this file too, so it needs no C++ runtime.
#pragma once

#include <string_view>

namespace crooked {

// Returns true if the log's queue is full, and has stayed so for a quarter of a second.
[[nodiscard]] bool log_is_stuck();

// Sends a line that starts with its "<priority>", or drops it if the log is stuck. It never waits longer than
// log_is_stuck(), even if another writer takes the last place in the queue first.
void send_to_log(std::string_view line);

}  // namespace crooked
