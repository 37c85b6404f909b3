// This file takes the service's listening socket from systemd, or creates it.
#include "socket.h"

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cstdlib>

#include "base/error.h"
#include "protocol/protocol.h"

namespace crooked::service {
namespace {

using protocol::socket_path;

// sd_listen_fds(3) describes these variables. Reading them here keeps libsystemd and its dependencies out.
bool systemd_has_passed_a_socket() {
    const char* count = std::getenv("LISTEN_FDS");
    const char* pid = std::getenv("LISTEN_PID");
    if (count == nullptr || pid == nullptr || pid != std::to_string(getpid())) return false;
    if (std::string_view(count) != "1") fail(Fault::refused, "crooked.socket must pass exactly one socket");
    return true;
}

Descriptor adopt_systemds_socket() {
    constexpr int first_passed = 3;
    int type = 0;
    socklen_t size = sizeof type;
    if (getsockopt(first_passed, SOL_SOCKET, SO_TYPE, &type, &size) != 0 || type != SOCK_STREAM ||
        fcntl(first_passed, F_SETFL, O_NONBLOCK) != 0) {
        fail(Fault::refused, "crooked.socket must have ListenStream=", socket_path);
    }
    return Descriptor(first_passed);
}

void make_folder() {
    const std::string_view path = socket_path;
    const std::string folder(path.substr(0, path.rfind('/')));
    if (mkdir(folder.c_str(), 0755) != 0 && errno != EEXIST) fail_errno("cannot create ", folder);
    const auto opened = Directory::open(folder);  // this refuses a folder that others can change
    if (!opened || fchmod(opened->fd(), 0755) != 0) fail_errno("cannot open ", folder, " to all users");
}

Descriptor new_socket() {
    Descriptor made(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
    if (!made) fail_errno("cannot make a socket");
    return made;
}

Descriptor listen_by_itself() {
    sockaddr_un unix_address{AF_UNIX, {}};
    std::string_view(socket_path).copy(unix_address.sun_path, sizeof unix_address.sun_path - 1);
    const auto* address = reinterpret_cast<const sockaddr*>(&unix_address);
    make_folder();
    if (connect(new_socket().get(), address, sizeof unix_address) == 0 || errno == EAGAIN) {
        fail(Fault::in_use, "another service is listening on ", socket_path, " already");
    }
    unlink(socket_path);  // it is left over from a service that was killed
    Descriptor made = new_socket();
    // Everyone may connect. The kernel tells the service who is asking.
    if (bind(made.get(), address, sizeof unix_address) != 0 || chmod(socket_path, 0666) != 0 ||
        listen(made.get(), SOMAXCONN) != 0) {
        fail_errno("cannot listen on ", socket_path);
    }
    return made;
}

}  // namespace

ListeningSocket::ListeningSocket()
    : is_from_systemd_(systemd_has_passed_a_socket()),
      socket_(is_from_systemd_ ? adopt_systemds_socket() : listen_by_itself()) {
    // From Linux 6.16 on, this keeps clients from passing descriptors. ticker.h says why that matters.
    constexpr int so_passrights = 83;
    const int off = 0;
    if (SOL_SOCKET == 1) {
        setsockopt(socket_.get(), SOL_SOCKET, so_passrights, &off, sizeof off);  // SPARC numbers it otherwise
    }
}

ListeningSocket::~ListeningSocket() {
    if (!is_from_systemd_) unlink(socket_path);
}

}  // namespace crooked::service
