// This file connects to /dev/log, and waits a moment for room in its queue.
#include "process/system_log.h"

#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cerrno>

namespace crooked {
namespace {

constexpr int patience_ms = 250;

// Returns a socket that never blocks, or -1 with errno set. A log takes datagrams or a stream.
int connect_to_log(int type) {
    const sockaddr_un address{AF_UNIX, "/dev/log"};
    const int log = socket(AF_UNIX, type | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (log < 0 || connect(log, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0) return log;
    const int cause = errno;
    close(log);
    errno = cause;
    return -1;
}

// A signal may cut each step short, which only makes the wait shorter.
bool has_room(int log) {
    constexpr int steps = 5;
    pollfd writable{log, POLLOUT, 0};
    for (int step = 0; step < steps; ++step) {
        if (poll(&writable, 1, patience_ms / steps) > 0) return true;
    }
    return false;
}

}  // namespace

bool log_is_stuck() {
    const int log = connect_to_log(SOCK_DGRAM);
    if (log < 0) return false;
    const bool is_stuck = !has_room(log);
    close(log);
    return is_stuck;
}

void send_to_log(std::string_view line) {
    int log = connect_to_log(SOCK_DGRAM);
    if (log < 0 && errno == EPROTOTYPE) log = connect_to_log(SOCK_STREAM);
    if (log < 0) return;
    constexpr int tries = 3;
    for (int tried = 0; tried < tries && has_room(log); ++tried) {
        if (send(log, line.data(), line.size(), MSG_NOSIGNAL) >= 0) break;
    }
    close(log);
}

}  // namespace crooked
