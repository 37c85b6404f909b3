// This file takes the socket for everybody from systemd or creates it, and has those of single uids created.
#include "socket.h"

#include <fcntl.h>
#include <sys/socket.h>
#include <syslog.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>

#include "base/error.h"
#include "protocol/service_socket.h"
#include "service_worker.h"

namespace crooked::service {
namespace {

using protocol::socket_path;

// An honest caller waits in the kernel's queue until the listener has turned away the flood ahead of it, so
// the queue is kept short. A caller that finds it full waits for a place.
constexpr int backlog_for_users = 128;
// Listing the folder would be the easiest way for a user to hold its lock.
constexpr mode_t folder_mode = 0711;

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
    const std::string folder = std::filesystem::path(socket_path).parent_path();
    if (mkdir(folder.c_str(), folder_mode) != 0 && errno != EEXIST) {
        fail_errno("cannot create ", folder);
    }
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

bool start_listening(const Descriptor& socket, int backlog) {
    // From Linux 6.16 on, this option keeps clients from passing descriptors. ticker.h says why that matters.
    // SPARC numbers it otherwise.
    constexpr int so_passrights = 83;
    const int off = 0;
    if (SOL_SOCKET == 1) setsockopt(socket.get(), SOL_SOCKET, so_passrights, &off, sizeof off);
    return listen(socket.get(), backlog) == 0;
}

void bind_anew(const Descriptor& socket, const char* path) {
    unlink(path);  // an earlier service has left it
    if (!protocol::use_path(bind, socket.get(), path)) fail_errno("cannot listen on ", path);
}

Descriptor listen_for_everybody() {
    make_folder();
    if (protocol::use_path(connect, new_socket().get(), socket_path) || errno == EAGAIN) {
        fail(Fault::in_use, "another service is listening on ", socket_path, " already");
    }
    Descriptor made = new_socket();
    bind_anew(made, socket_path);
    // The kernel tells the service who is asking.
    if (chmod(socket_path, 0666) != 0) fail_errno("cannot open ", socket_path, " to all users");
    return made;
}

// Binds each socket to its uid's path. The umask closes the file to everyone but its owner.
void give_names(const std::map<uid_t, Descriptor>& sockets, bool logs_failure) {
    for (const auto& [uid, socket] : sockets) {
        try {
            const auto path = protocol::path_of_own_socket(uid);
            bind_anew(socket, path.data());
            // In a user namespace, a uid may not exist.
            if (chown(path.data(), uid, 0) != 0 && errno != EINVAL) {
                fail_errno("cannot change the owner of ", path.data());
            }
        } catch (const Error& error) {
            if (!std::exchange(logs_failure, false)) continue;
            log(LOG_WARNING,
                concat(error.what(), "; some callers must share one queue with all other users"));
        }
    }
}

}  // namespace

ListeningSockets::ListeningSockets()
    : is_from_systemd_(systemd_has_passed_a_socket()),
      for_everybody_(is_from_systemd_ ? adopt_systemds_socket() : listen_for_everybody()) {
    if (!start_listening(for_everybody_, backlog_for_users)) fail_errno("cannot listen on ", socket_path);
}

ListeningSockets::~ListeningSockets() {
    if (!is_from_systemd_) unlink(socket_path);
}

std::vector<int> ListeningSockets::all() const {
    std::vector<int> sockets;
    sockets.reserve(listening_.size() + 1);
    for (const auto& [uid, socket] : listening_) sockets.push_back(socket.get());
    sockets.push_back(for_everybody_.get());
    return sockets;
}

void ListeningSockets::add_for(std::span<const uid_t> uids, std::size_t most, bool logs_failure) {
    if (child_.lifeline) return;
    std::map<uid_t, Descriptor> missing;
    for (const uid_t uid : uids) {
        if (listening_.size() + missing.size() >= most) break;
        if (!listening_.contains(uid)) missing.emplace(uid, new_socket());
    }
    if (missing.empty()) return;
    child_ = fork_child([&] { give_names(missing, logs_failure); });
    if (child_.lifeline) being_named_ = std::move(missing);
}

void ListeningSockets::open_new_ones() {
    child_ = {};
    // A socket that the child could not name cannot listen, and is made again the next time.
    for (auto& [uid, socket] : std::exchange(being_named_, {})) {
        if (start_listening(socket, uid == 0 ? SOMAXCONN : backlog_for_users)) {
            listening_.emplace(uid, std::move(socket));
        }
    }
}

void ListeningSockets::shut_those_of_single_uids() const {
    for (const auto& [uid, socket] : listening_) shutdown(socket.get(), SHUT_RDWR);
}

}  // namespace crooked::service
