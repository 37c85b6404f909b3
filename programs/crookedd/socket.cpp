// This file takes the service's listening socket from systemd or creates it, and creates those of root and of
// single users.
#include "socket.h"

#include <fcntl.h>
#include <sys/socket.h>
#include <syslog.h>
#include <unistd.h>

#include <cstdlib>

#include "base/error.h"
#include "protocol/service_socket.h"
#include "service_worker.h"

namespace crooked::service {
namespace {

using protocol::root_socket_path;
using protocol::socket_path;

// Users must not list the folder. The kernel holds its lock while it copies the names to the reader, who can
// stall that copy, and the listener would then hang as it makes a socket.
constexpr mode_t folder_mode = 0711;
constexpr const char* folder = "/run/crooked";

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
    chmod(folder, folder_mode);  // systemd keeps the mode of a folder that release 0.3 has left
    return Descriptor(first_passed);
}

void make_folder() {
    if (mkdir(folder, folder_mode) != 0 && errno != EEXIST) fail_errno("cannot create ", folder);
    const auto opened = Directory::open(folder);  // this refuses a folder that others can change
    if (!opened || fchmod(opened->fd(), folder_mode) != 0) {
        fail_errno("cannot open ", folder, " to all users");
    }
}

Descriptor new_socket() {
    Descriptor made(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
    if (!made) fail_errno("cannot make a socket");
    return made;
}

// From Linux 6.16 on, this keeps clients from passing descriptors. ticker.h says why that matters. SPARC
// numbers the option otherwise.
void refuse_descriptors(const Descriptor& socket) {
    constexpr int so_passrights = 83;
    const int off = 0;
    if (SOL_SOCKET == 1) setsockopt(socket.get(), SOL_SOCKET, so_passrights, &off, sizeof off);
}

Descriptor listen_at(const char* path, mode_t mode) {
    unlink(path);  // it is left over from a service that was killed
    Descriptor made = new_socket();
    refuse_descriptors(made);
    if (!protocol::use_path(bind, made.get(), path) || chmod(path, mode) != 0 ||
        listen(made.get(), SOMAXCONN) != 0) {
        fail_errno("cannot listen on ", path);
    }
    return made;
}

Descriptor listen_for_everybody() {
    make_folder();
    if (protocol::use_path(connect, new_socket().get(), socket_path) || errno == EAGAIN) {
        fail(Fault::in_use, "another service is listening on ", socket_path, " already");
    }
    return listen_at(socket_path, 0666);  // the kernel tells the service who is asking
}

Descriptor listen_for_root() {
    try {
        return listen_at(root_socket_path, 0600);
    } catch (const Error& error) {
        log(LOG_WARNING, concat(error.what(), "; root's logins must queue with those of other users"));
        return Descriptor();
    }
}

}  // namespace

ListeningSockets::ListeningSockets()
    : is_from_systemd_(systemd_has_passed_a_socket()),
      for_everybody_(is_from_systemd_ ? adopt_systemds_socket() : listen_for_everybody()),
      for_root_(listen_for_root()) {
    // All users share the kernel's queue, in which an honest caller waits until the listener has turned away
    // the flood ahead of it. So that queue is kept short. A caller that finds it full waits for a place.
    constexpr int backlog = 128;
    listen(for_everybody_.get(), backlog);
    refuse_descriptors(for_everybody_);
}

ListeningSockets::~ListeningSockets() {
    // Root's goes first, since a new service replaces it as soon as the other one has gone.
    withdraw();
    if (!is_from_systemd_) unlink(socket_path);
}

std::vector<int> ListeningSockets::for_users() const {
    std::vector<int> sockets{for_everybody_.get()};
    for (const auto& [path, socket] : for_single_users_) sockets.push_back(socket.get());
    return sockets;
}

void ListeningSockets::add_for_users(std::span<const uid_t> uids) {
    try {
        for (const uid_t uid : uids) {
            const std::string path = protocol::user_socket_prefix + std::to_string(uid);
            if (uid == 0 || are_withdrawn_ || for_single_users_.contains(path)) continue;
            Descriptor made = listen_at(path.c_str(), 0600);
            // In a user namespace, a uid may not exist.
            if (chown(path.c_str(), uid, 0) != 0 && errno != EINVAL) {
                fail_errno("cannot change the owner of ", path);
            }
            for_single_users_.emplace(path, std::move(made));
        }
    } catch (const Error& error) {
        log(LOG_WARNING, concat(error.what(), "; some users must queue behind the flood"));
    }
}

void ListeningSockets::show_progress() const {
    if (!are_withdrawn_) utimensat(AT_FDCWD, root_socket_path, nullptr, 0);
}

void ListeningSockets::withdraw() {
    if (std::exchange(are_withdrawn_, true)) return;
    if (for_root_) unlink(root_socket_path);
    for (const auto& [path, socket] : for_single_users_) unlink(path.c_str());
    if (is_from_systemd_) for_everybody_ = Descriptor();
}

}  // namespace crooked::service
