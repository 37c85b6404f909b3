// This file chooses between the service's two sockets, and checks who listens there.
#include "service_socket.h"

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "installation.h"

namespace crooked::pam {
namespace {

bool connect_to(int socket, std::string_view path) {
    sockaddr_un address{AF_UNIX, {}};
    std::memcpy(address.sun_path, path.data(), path.size());
    return connect(socket, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0;
}

// Returns 0 or an errno.
int connect_to_service(int socket, int patience_ms) {
    const timeval patience{patience_ms / 1000, patience_ms % 1000 * 1000L};
    if (setsockopt(socket, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience) != 0) return errno;
    // Root's socket exists only while the service runs, and a call to the other one starts it. Any user can
    // run a set-id program, so those queue with the users.
    const bool is_root = geteuid() == 0 && !is_set_id();
    if (!is_root || !connect_to(socket, protocol::root_socket_path)) {
        if (is_root && (errno == EAGAIN || errno == EINTR)) return errno;
        if (!connect_to(socket, protocol::socket_path)) return errno;
    }
    ucred peer{};
    socklen_t size = sizeof peer;
    if (getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0) return errno;
    return peer.uid == 0 ? 0 : EPERM;  // only a service that runs as root is believed
}

}  // namespace

ServiceSocket::ServiceSocket(int patience_ms)
    : socket_(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0)),
      error_(socket_ < 0 ? errno : connect_to_service(socket_, patience_ms)) {}

ServiceSocket::~ServiceSocket() {
    // Closing would not end the connection if the calling program has forked meanwhile.
    if (error_ == 0) shutdown(socket_, SHUT_RDWR);
    if (socket_ >= 0) close(socket_);
}

}  // namespace crooked::pam
