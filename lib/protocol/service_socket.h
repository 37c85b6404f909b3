// This file connects to the service, and checks who listens there. The module and the tool's audit both use
// it, so it needs no C++ runtime.
#pragma once

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/not_copyable.h"
#include "protocol/protocol.h"

namespace crooked::protocol {

// Returns true if bind(2) or connect(2) succeeds. The path must fit in an address.
inline bool use_path(decltype(&connect) call, int socket, std::string_view path) {
    sockaddr_un address{AF_UNIX, {}};
    std::memcpy(address.sun_path, path.data(), path.size());
    return call(socket, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0;
}

// This says which of the service's two sockets a caller waits at.
enum class Queue { of_root, of_everybody };

// A ServiceSocket is a connection to a service that runs as root.
class ServiceSocket : NotCopyable {
  public:
    // It waits this long at most for a place in the queue.
    ServiceSocket(Queue queue, int patience_ms)
        : socket_(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0)),
          error_(socket_ < 0 ? errno : join(queue, patience_ms)) {}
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
    // Returns 0 or an errno.
    [[nodiscard]] int join(Queue queue, int patience_ms) const {
        const timeval patience{patience_ms / 1000, patience_ms % 1000 * 1000L};
        if (setsockopt(socket_, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience) != 0) return errno;
        // Root's socket exists only while the service runs, and a call to the other one starts it.
        const bool is_root = queue == Queue::of_root;
        if (!is_root || !use_path(connect, socket_, root_socket_path)) {
            if (is_root && (errno == EAGAIN || errno == EINTR)) return errno;
            if (!use_path(connect, socket_, socket_path)) return errno;
        }
        ucred peer{};
        socklen_t size = sizeof peer;
        if (getsockopt(socket_, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0) return errno;
        return peer.uid == 0 ? 0 : EPERM;  // only a service that runs as root is believed
    }

    int socket_;
    int error_;
};

}  // namespace crooked::protocol
