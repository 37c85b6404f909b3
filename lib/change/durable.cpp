// This file wraps the system calls that replace a file atomically: it writes a temporary file with the right
// owner and labels, flushes it and renames it. It also polls for locks.

#include "change/durable.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <thread>

#include "base/error.h"

namespace crooked {
namespace {

void copy_labels(const std::string& model, int fd, const std::string& path) {
    for (const char* attribute : {"security.selinux", "system.posix_acl_access"}) {
        std::array<char, 4096> value{};
        const ssize_t size = lgetxattr(model.c_str(), attribute, value.data(), value.size());
        if (size < 0 && (errno == ENODATA || errno == ENOTSUP)) continue;
        if (size < 0) fail_errno("cannot read ", attribute, " of ", model);
        // A label that is already right is left alone, because SELinux may forbid this program to set labels.
        std::array<char, 4096> present{};
        if (fgetxattr(fd, attribute, present.data(), present.size()) == size && present == value) continue;
        if (fsetxattr(fd, attribute, value.data(), static_cast<std::size_t>(size), 0) != 0) {
            fail_errno("cannot set ", attribute, " on ", path);
        }
    }
}

}  // namespace

StagedFile::StagedFile(const Directory& directory, std::string temporary, std::string_view content,
                       const Ownership& ownership, const char* labelled_like)
    : directory_(directory), temporary_(std::move(temporary)) {
    // The name is fixed, so this also clears what a killed writer left.
    remove_file(directory_, temporary_);
    const std::string path = directory_.path(temporary_);
    const Descriptor fd(
        openat(directory_.fd(), temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600));
    if (!fd) fail_errno("cannot create ", path);
    try {
        set_ownership(fd.get(), path, ownership);
        if (labelled_like != nullptr) copy_labels(directory_.path(labelled_like), fd.get(), path);
        write_all(fd.get(), path, content);
    } catch (...) {
        unlinkat(directory_.fd(), temporary_.c_str(), 0);
        throw;
    }
}

StagedFile::~StagedFile() {
    if (!temporary_.empty()) unlinkat(directory_.fd(), temporary_.c_str(), 0);
}

void StagedFile::publish(const std::string& name) {
    rename_file(directory_, temporary_, name);
    temporary_.clear();
}

bool StagedFile::link_as(const std::string& name) const {
    if (linkat(directory_.fd(), temporary_.c_str(), directory_.fd(), name.c_str(), 0) == 0) return true;
    if (errno != EEXIST) fail_errno("cannot create ", directory_.path(), "/", name);
    return false;
}

void write_all(int fd, const std::string& path, std::string_view content) {
    // Past this limit the kernel would kill the calling program with SIGXFSZ.
    rlimit limit{};
    if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && content.size() > limit.rlim_cur) {
        fail(Fault::system, "cannot write ", path,
             ": the process's limit on file size is too low; raise it with ulimit -f");
    }
    while (!content.empty()) {
        const ssize_t written = TEMP_FAILURE_RETRY(write(fd, content.data(), content.size()));
        if (written <= 0) fail_errno("cannot write ", path);
        content.remove_prefix(static_cast<std::size_t>(written));
    }
    if (fsync(fd) != 0) fail_errno("cannot write ", path);
}

void set_ownership(int fd, const std::string& path, const Ownership& ownership) {
    // If the mode gives the group no rights, only root sets the group. It makes no difference then, and
    // fchown would fail for an owner who is not a member.
    const gid_t gid =
        (ownership.mode & S_IRWXG) != 0 || geteuid() == 0 ? ownership.gid : static_cast<gid_t>(-1);
    if (fchown(fd, ownership.uid, gid) != 0 || fchmod(fd, ownership.mode) != 0) {
        fail_errno("cannot set the owner and mode of ", path);
    }
}

void rename_file(const Directory& directory, const std::string& from, const std::string& to) {
    if (renameat(directory.fd(), from.c_str(), directory.fd(), to.c_str()) != 0) {
        fail_errno("cannot replace ", directory.path(), "/", to);
    }
}

void remove_file(const Directory& directory, const std::string& name) {
    if (unlinkat(directory.fd(), name.c_str(), 0) != 0 && errno != ENOENT) {
        fail_errno("cannot remove ", directory.path(), "/", name);
    }
}

void sync(const Directory& directory) {
    if (fsync(directory.fd()) != 0) fail_errno("cannot flush ", directory.path());
}

void wait_for_lock(const std::string& path, Deadline deadline, const std::function<bool()>& try_lock) {
    while (!try_lock()) {
        if (std::chrono::steady_clock::now() >= deadline) {
            fail(Fault::in_use, path, " is locked by another program; try again when it has finished");
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(2));
    }
}

}  // namespace crooked
