// This file takes the locks .pwd.lock and shadow.lock, and replaces shadow and its backup atomically.

#include "change/shadow_writer.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/error.h"
#include "change/obstacles.h"

namespace crooked {
namespace {

Directory open_etc(const Site& site) {
    auto etc = Directory::open(site.path("/etc"));
    if (!etc) fail(Fault::damaged, site.root(), "/etc is missing");
    return std::move(*etc);
}

// shadow's tools make no links, and a link could lead out of a tree.
bool is_regular_file(const Directory& etc, const char* name) {
    struct stat status {};
    return fstatat(etc.fd(), name, &status, AT_SYMLINK_NOFOLLOW) == 0 && S_ISREG(status.st_mode);
}

int set_lock(const Descriptor& fd, short type) {
    struct flock whole {};
    whole.l_type = type;
    const int result = fcntl(fd.get(), F_OFD_SETLK, &whole);
    // gVisor has only the older lock, which does not keep threads apart. The store's lock has done that.
    return result != 0 && errno == EINVAL ? fcntl(fd.get(), F_SETLK, &whole) : result;
}

}  // namespace

ShadowWriter::ShadowWriter(const Site& site, Deadline deadline) : etc_(open_etc(site)) {
    // We take the same lock as lckpwdf(3). We avoid that function because it takes over SIGALRM, cannot tell
    // threads apart and cannot work in a tree.
    const std::string path = etc_.path(".pwd.lock");
    pwd_lock_ = Descriptor(openat(etc_.fd(), ".pwd.lock", O_WRONLY | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600));
    if (!pwd_lock_) fail_errno("cannot open ", path);
    wait_for_lock(path, deadline, [&] {
        if (set_lock(pwd_lock_, F_WRLCK) == 0) return true;
        if (errno != EAGAIN && errno != EACCES) fail_errno("cannot lock ", path);
        return false;
    });

    // With --prefix, shadow's tools take only this second lock: a file that holds a process id and a NUL.
    const StagedFile claim(etc_, "shadow.crooked", std::to_string(getpid()) + '\0',
                           {geteuid(), getegid(), 0600});
    wait_for_lock(etc_.path("shadow.lock"), deadline, [&] {
        if (is_abandoned_lock(etc_.path("shadow.lock"))) remove_file(etc_, "shadow.lock");
        return claim.link_as("shadow.lock");
    });
    stamp_ = stamp();
}

ShadowWriter::~ShadowWriter() {
    staged_.reset();
    staged_backup_.reset();
    unlinkat(etc_.fd(), "shadow.lock", 0);
    // Closing would not release the lock if the calling program has forked meanwhile.
    set_lock(pwd_lock_, F_UNLCK);
}

Ownership ShadowWriter::ownership_of(const char* name) const {
    struct stat status {};
    if (fstatat(etc_.fd(), name, &status, AT_SYMLINK_NOFOLLOW) != 0) {
        fail_errno("cannot examine ", etc_.path(), "/", name);
    }
    if (!S_ISREG(status.st_mode)) fail(Fault::unsafe, etc_.path(name), " is not a regular file");
    return {status.st_uid, status.st_gid, status.st_mode & ALLPERMS};
}

// A file that cannot be examined gives zeros. This must not throw, since the constructor holds the locks.
ShadowWriter::Stamp ShadowWriter::stamp() const {
    struct stat status {};
    fstatat(etc_.fd(), "shadow", &status, 0);
    return {static_cast<std::int64_t>(status.st_ino), status.st_size, status.st_ctim.tv_sec,
            status.st_ctim.tv_nsec};
}

void ShadowWriter::require_unchanged() const {
    if (stamp() != stamp_) {
        fail(Fault::in_use, "a program that takes no lock has just changed ", etc_.path("shadow"),
             "; try again");
    }
}

Secret ShadowWriter::text() const {
    return SystemFile(etc_.path("shadow")).read(max_account_file_size);
}

void ShadowWriter::stage(const Secret& text) {
    staged_.emplace(etc_, "shadow+", text.reveal(), ownership_of("shadow"), "shadow");
}

std::optional<Secret> ShadowWriter::backup() const {
    if (!is_regular_file(etc_, "shadow-")) return std::nullopt;
    return read_file(etc_.path("shadow-"), max_account_file_size);
}

void ShadowWriter::require_regular_backup() const {
    if (path_exists(etc_.path("shadow-"))) static_cast<void>(ownership_of("shadow-"));
}

void ShadowWriter::stage_backup(const Secret& text) {
    staged_backup_.emplace(etc_, "shadow.crooked", text.reveal(), ownership_of("shadow-"), "shadow");
}

void ShadowWriter::publish() {
    if (staged_backup_) {
        require_unchanged();
        staged_backup_->publish("shadow-");
        flush();
    }
    require_unchanged();
    staged_.value().publish("shadow");
}

}  // namespace crooked
