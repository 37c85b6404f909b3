// This file connects to the service, and checks who listens there. The module and the tool's audit both use
// it, so it needs no C++ runtime.
#pragma once

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cstdio>
#include <optional>

#include "base/not_copyable.h"
#include "protocol/protocol.h"

namespace crooked::protocol {

// Returns true if bind(2) or connect(2) succeeds. The path must fit in an address.
inline bool use_path(decltype(&connect) call, int socket, std::string_view path) {
    sockaddr_un address{AF_UNIX, {}};
    std::memcpy(address.sun_path, path.data(), path.size());
    return call(socket, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0;
}

// The service gives root and local users each a socket that only they can use, so nobody else can fill its
// queue.
inline std::array<char, 64> path_of_own_socket(uid_t uid) {
    std::array<char, 64> path{};
    static_cast<void>(std::snprintf(path.data(), path.size(), "%s-%u", socket_path, uid));
    return path;
}

// A ServiceSocket is a connection to a service that runs as root.
class ServiceSocket : NotCopyable {
  public:
    // It goes to the own socket of `uid` if the service has one, and otherwise to the one for everybody. It
    // waits this long at most for a place in the queue.
    ServiceSocket(std::optional<uid_t> uid, int patience_ms)
        : socket_(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0)),
          error_(socket_ < 0 ? errno : join(uid, patience_ms)) {}
    ~ServiceSocket() {
        // Closing would not end the connection if the calling program has forked meanwhile.
        if (error_ == 0) shutdown(socket_, SHUT_RDWR);
        if (socket_ >= 0) close(socket_);
    }

    [[nodiscard]] int get() const { return socket_; }
    // It is 0 if the socket is connected, and otherwise an errno. EPERM stands for a listener that is not
    // root's.
    [[nodiscard]] int error() const { return error_; }
    // Returns true if there is no socket, or nobody listens on it. A silent service is not absent.
    [[nodiscard]] bool is_absent() const { return error_ == ENOENT || error_ == ECONNREFUSED; }

  private:
    // Both return 0 or an errno.
    [[nodiscard]] int connect_to(const char* path, int patience_ms) const {
        const timeval patience{patience_ms / 1000, patience_ms % 1000 * 1000L};
        if (setsockopt(socket_, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience) != 0 ||
            !use_path(connect, socket_, path)) {
            return errno;
        }
        ucred peer{};
        socklen_t size = sizeof peer;
        if (getsockopt(socket_, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0) return errno;
        return peer.uid == 0 ? 0 : EPERM;  // only a service that runs as root is believed
    }

    [[nodiscard]] int join(std::optional<uid_t> uid, int patience_ms) const {
        if (!uid) return connect_to(socket_path, patience_ms);
        const auto own = path_of_own_socket(*uid);
        // The caller's own socket may appear while it waits at the shared one, where a call starts the
        // service. So it looks again, but ever more seldom, since it loses its place each time.
        for (int turn_ms = 250;; patience_ms -= turn_ms, turn_ms *= 2) {
            const int at_own = connect_to(own.data(), patience_ms);
            if (at_own == 0 || at_own == EAGAIN || at_own == EINTR) return at_own;
            const int at_shared = connect_to(socket_path, std::min(patience_ms, turn_ms));
            if (at_shared != EAGAIN || patience_ms <= turn_ms) return at_shared;
        }
    }

    int socket_;
    int error_;
};

}  // namespace crooked::protocol
