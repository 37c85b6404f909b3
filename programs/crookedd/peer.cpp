// This file asks the kernel who a client is, and decides whose passwords it may check.
#include "peer.h"

#include "base/error.h"

namespace crooked::service {
namespace {

// The kernel shows this id for a peer that has none in our user namespace, so it stands for no one in
// particular.
id_t overflow_id(std::string_view file) {
    constexpr id_t usual = 65534;
    const SystemFile setting(concat("/proc/sys/kernel/", file));
    if (setting.is_closed()) return usual;
    const Secret text = setting.read(16);
    std::string_view line = text.reveal();
    return to_number(take_until(line, '\n')).value_or(usual);
}

}  // namespace

Peer::Peer(int socket) : socket_(socket) {
    socklen_t size = sizeof ids_;
    if (getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &ids_, &size) != 0) {
        fail_errno("cannot tell who is asking");
    }
}

bool Peer::is_in_group_of_store() const {
    struct stat store {};
    if (lstat(protocol::system_store, &store) != 0 || !S_ISDIR(store.st_mode) ||
        (store.st_mode & S_IRGRP) == 0) {
        return false;
    }
    // The listener asks this about every connection, and a user with subordinate ids can join 65,536 groups.
    // Copying those would slow it down for everyone, so of a longer list only the primary group counts.
    constexpr std::size_t most_groups = 1024;
    std::vector<gid_t> groups(most_groups);
    socklen_t size = most_groups * sizeof(gid_t);
    const bool is_whole = getsockopt(socket_, SOL_SOCKET, SO_PEERGROUPS, groups.data(), &size) == 0;
    groups.resize(is_whole ? size / sizeof(gid_t) : 0);
    groups.push_back(ids_.gid);
    return std::ranges::count(groups, store.st_gid) > 0 && store.st_gid != overflow_id("overflowgid");
}

void Peer::require_permission(const Site& site, std::string_view user) const {
    if (ids_.uid == 0 || is_in_group_of_store()) return;
    if (ids_.uid == overflow_id("overflowuid")) {
        fail(Fault::denied, "uid ", std::to_string(ids_.uid),
             " stands for any unmapped user, and owns no account");
    }
    // A user may check only their own password. A uid with no account is therefore refused at the offer,
    // so subordinate uids cannot keep the service's workers waiting.
    if (local_uid_of(site, user) != ids_.uid) refuse_others_password(ids_.uid);
}

}  // namespace crooked::service
