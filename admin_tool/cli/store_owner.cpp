// This file changes the effective ids to those of a named store's owner, and back.

#include "cli/store_owner.h"

#include <fcntl.h>
#include <grp.h>
#include <pwd.h>
#include <sys/stat.h>
#include <unistd.h>

#include <filesystem>

#include "base/error.h"

namespace crooked::tool {
namespace {

using Stream = std::unique_ptr<FILE, decltype([](FILE* open) { static_cast<void>(fclose(open)); })>;

// Returns the primary group and then the others. This reads the local files, because a name service may load
// a hash library.
std::vector<gid_t> groups_of_owner(const struct stat& store) {
    const Stream users(fopen("/etc/passwd", "re"));
    const passwd* user = nullptr;
    do {
        user = users ? fgetpwent(users.get()) : nullptr;
    } while (user != nullptr && user->pw_uid != store.st_uid);
    constexpr gid_t no_group = 65534;
    if (user == nullptr) return {store.st_gid != 0 ? store.st_gid : no_group};

    std::vector<gid_t> gids{user->pw_gid};
    const Stream groups(fopen("/etc/group", "re"));
    while (const group* entry = groups ? fgetgrent(groups.get()) : nullptr) {
        for (char** member = entry->gr_mem; *member != nullptr; ++member) {
            if (std::string_view(*member) == user->pw_name) gids.push_back(entry->gr_gid);
        }
    }
    return gids;
}

}  // namespace

std::vector<gid_t> own_groups() {
    std::vector<gid_t> groups(static_cast<std::size_t>(std::max(getgroups(0, nullptr), 0)));
    if (getgroups(static_cast<int>(groups.size()), groups.data()) < 0) fail_errno("cannot list the groups");
    return groups;
}

AsStoreOwner::AsStoreOwner(const Site& site) {
    struct stat top {};
    if (site.is_system() || getuid() != 0 || geteuid() != 0 || lstat(site.store().c_str(), &top) != 0 ||
        !S_ISDIR(top.st_mode) || top.st_uid == 0) {
        return;
    }
    gid_ = getegid();
    groups_ = own_groups();
    const std::vector<gid_t> theirs = groups_of_owner(top);
    // The real and saved uids stay 0, so the owner can neither signal nor trace this process.
    if (setgroups(theirs.size(), theirs.data()) != 0 || setegid(theirs.front()) != 0 ||
        seteuid(top.st_uid) != 0) {
        fail_errno("cannot act as the owner of ", site.store());
    }
    has_switched_ = true;
}

AsStoreOwner::~AsStoreOwner() {
    if (has_switched_ &&
        (seteuid(0) != 0 || setegid(gid_) != 0 || setgroups(groups_.size(), groups_.data()) != 0)) {
        std::terminate();
    }
}

bool acts_as_store_owner() {
    return getuid() == 0 && geteuid() != 0;
}

bool can_be_redirected(const std::string& path, std::optional<uid_t> by) {
    const auto is_open = [&](const struct stat& status) {
        const bool is_shared = S_ISDIR(status.st_mode) && (status.st_mode & (S_IWGRP | S_IWOTH)) != 0 &&
                               (status.st_mode & S_ISVTX) == 0;
        return is_shared || (by ? status.st_uid == *by : status.st_uid != 0 && status.st_uid != geteuid());
    };
    std::filesystem::path so_far;
    for (const auto& part : std::filesystem::absolute(path)) {
        so_far /= part;
        for (const auto examine : {lstat, stat}) {
            struct stat status {};
            if (examine(so_far.c_str(), &status) != 0 || is_open(status)) return true;
        }
    }
    return false;
}

int open_as_caller(const std::string& path) {
    const auto try_open = [&] { return open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NOCTTY); };
    const uid_t owner = geteuid();
    int file = try_open();
    if (file >= 0 || errno != EACCES || !acts_as_store_owner() || seteuid(0) != 0) return file;
    if (!can_be_redirected(path, owner)) file = try_open();
    if (seteuid(owner) != 0) std::terminate();
    errno = EACCES;
    return file;
}

}  // namespace crooked::tool
