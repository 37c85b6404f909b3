// This file runs the worker that the service starts in advance, and passes a client's socket to it.
#include "ready_worker.h"

#include <sys/socket.h>
#include <unistd.h>

#include "process/installed.h"
#include "service_worker.h"

namespace crooked::service {
namespace {

// A Parcel is a message of one byte, with room for one descriptor.
struct Parcel : NotCopyable {
    Parcel() {
        header.msg_iov = &content;
        header.msg_iovlen = 1;
        header.msg_control = control.data();
        header.msg_controllen = control.size();
    }

    char byte = 0;
    iovec content{&byte, 1};
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(int))> control{};
    msghdr header{};
};

// Returns the socket, or -1.
int receive_client(int channel) {
    Parcel parcel;
    const bool received = TEMP_FAILURE_RETRY(recvmsg(channel, &parcel.header, MSG_CMSG_CLOEXEC)) == 1;
    const cmsghdr* rights = received ? CMSG_FIRSTHDR(&parcel.header) : nullptr;
    int client = -1;
    if (rights != nullptr && rights->cmsg_type == SCM_RIGHTS) {
        std::memcpy(&client, CMSG_DATA(rights), sizeof client);
    }
    return client;
}

// Returns numbers that change whenever a new cell would load other code than one that is running. The paths
// are our own, since a cell could lie about what it has loaded.
std::vector<std::int64_t> state_of_code() {
    std::vector<std::string> paths{libexec_program("crooked-cell"), "/etc/ld.so.cache", "/etc/ld.so.preload"};
    for (const char* folder : {"/usr/local/lib", "/usr/local/lib64", CROOKED_LIBRARY_DIRS}) {
        for (const char* library : {CROOKED_LIBCRYPTO, CROOKED_LIBNETTLE, CROOKED_LIBCRYPT}) {
            paths.push_back(concat(folder, "/", library));
        }
    }
    std::vector<std::int64_t> state;
    for (const std::string& path : paths) {
        struct stat file {};
        stat(path.c_str(), &file);  // a missing file leaves zeros
        state.insert(state.end(),
                     {static_cast<std::int64_t>(file.st_dev), static_cast<std::int64_t>(file.st_ino),
                      file.st_size, file.st_ctim.tv_sec, file.st_ctim.tv_nsec});
    }
    return state;
}

}  // namespace

void run_ready_worker(int channel) {
    Session session(log);
    const std::vector<std::int64_t> code = state_of_code();
    const KnownRandomness& known = session.prepare_cells();
    if (send(channel, &known, sizeof known, MSG_NOSIGNAL) != sizeof known) return;
    const int client = receive_client(channel);
    if (client < 0) return;
    if (state_of_code() != code || session.has_lost_a_cell()) session.end_cells();
    serve_client(client, protocol::Verb::offer, session);
}

bool hand_over(int channel, int client) {
    Parcel parcel;
    cmsghdr* rights = CMSG_FIRSTHDR(&parcel.header);
    rights->cmsg_level = SOL_SOCKET;
    rights->cmsg_type = SCM_RIGHTS;
    rights->cmsg_len = CMSG_LEN(sizeof client);
    std::memcpy(CMSG_DATA(rights), &client, sizeof client);
    return sendmsg(channel, &parcel.header, MSG_DONTWAIT | MSG_NOSIGNAL) == 1;
}

}  // namespace crooked::service
