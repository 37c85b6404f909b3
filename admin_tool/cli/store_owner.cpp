// This file changes the effective ids to those of a named store's owner, and back.

#include "cli/store_owner.h"

#include <fcntl.h>
#include <grp.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"

namespace crooked::tool {

AsStoreOwner::AsStoreOwner(const Site& site) {
    struct stat top {};
    if (site.is_system() || getuid() != 0 || geteuid() != 0 || lstat(site.store().c_str(), &top) != 0 ||
        !S_ISDIR(top.st_mode) || top.st_uid == 0) {
        return;
    }
    gid_ = getegid();
    groups_.resize(static_cast<std::size_t>(std::max(getgroups(0, nullptr), 0)));
    // The real and saved uids stay 0, so the owner can neither signal nor trace this process.
    if (getgroups(static_cast<int>(groups_.size()), groups_.data()) < 0 || setgroups(0, nullptr) != 0 ||
        setegid(top.st_gid) != 0 || seteuid(top.st_uid) != 0) {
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

int open_as_caller(const std::string& path) {
    const uid_t acting = geteuid();
    if (acts_as_store_owner() && seteuid(0) != 0) return -1;
    const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NOCTTY);
    const int cause = errno;
    if (geteuid() != acting && seteuid(acting) != 0) std::terminate();
    errno = cause;
    return file;
}

}  // namespace crooked::tool
