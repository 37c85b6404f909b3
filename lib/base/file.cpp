#include "base/file.h"

#include <dirent.h>
#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <memory>

#include "base/error.h"

namespace crooked {
namespace {

// O_NONBLOCK: a FIFO in a file's place must not hang the login.
constexpr int read_flags = O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK;

Descriptor open_trusted(int parent, const std::string& name, const std::string& path, mode_t type,
                        struct stat& status) {
    Descriptor fd(openat(parent, name.c_str(), read_flags | O_NOFOLLOW));
    if (!fd && errno == ENOENT) return fd;
    if (!fd && errno == ELOOP) fail(Fault::unsafe, path, " is a symbolic link; use the real path or file");
    if (!fd || fstat(fd.get(), &status) != 0) fail_errno("cannot open ", path);
    if ((status.st_mode & S_IFMT) != type) {
        fail(Fault::unsafe, path, " is not a ", type == S_IFDIR ? "directory" : "regular file");
    }
    if (status.st_uid != 0 && status.st_uid != geteuid()) {
        fail(Fault::unsafe, path, " is unsafe: its owner, uid ", std::to_string(status.st_uid),
             ", is neither root nor this process's user; run as that user, or chown it");
    }
    if ((status.st_mode & (S_IWGRP | S_IWOTH)) != 0) {
        fail(Fault::unsafe, path, " is unsafe: it is writable by its group or by others; chmod go-w it");
    }
    return fd;
}

Secret read_all(const Descriptor& fd, const std::string& path, std::size_t limit) {
    Secret content;
    Wiped<std::array<char, 8192>> piece;
    for (;;) {
        const ssize_t got = TEMP_FAILURE_RETRY(read(fd.get(), piece.data(), piece.size()));
        if (got < 0) fail_errno("cannot read ", path);
        if (got == 0) return content;
        content.append({piece.data(), static_cast<std::size_t>(got)});
        if (content.size() > limit) {
            fail(Fault::damaged, path, " is damaged: it is longer than ", std::to_string(limit), " bytes");
        }
    }
}

}  // namespace

Descriptor::~Descriptor() {
    if (fd_ >= 0) close(fd_);
}

bool path_exists(const std::string& path) {
    struct stat status {};
    if (lstat(path.c_str(), &status) == 0) return true;
    if (errno != ENOENT) fail_errno("cannot look for ", path);
    return false;
}

std::optional<Secret> read_file(const std::string& path, std::size_t limit) {
    const Descriptor fd(open(path.c_str(), read_flags));
    if (!fd && errno == ENOENT) return std::nullopt;
    if (!fd) fail_errno("cannot open ", path);
    return read_all(fd, path, limit);
}

std::optional<Directory> Directory::open_at(int parent, const std::string& name, const std::string& path) {
    Directory directory;
    directory.fd_ = open_trusted(parent, name, path, S_IFDIR, directory.status_);
    if (!directory.fd_) return std::nullopt;
    directory.path_ = path;
    return directory;
}

std::optional<Directory> Directory::open(const std::string& path) {
    return open_at(AT_FDCWD, path, path);
}

std::optional<Directory> Directory::child(const std::string& name) const {
    return open_at(fd(), name, path(name));
}

std::optional<Secret> Directory::read(const std::string& name, std::size_t limit) const {
    struct stat status {};
    const Descriptor file = open_trusted(fd(), name, path(name), S_IFREG, status);
    if (!file) return std::nullopt;
    return read_all(file, path(name), limit);
}

std::vector<std::string> Directory::list(std::size_t at_most) const {
    const int own = openat(fd(), ".", read_flags | O_DIRECTORY);
    if (own < 0) fail_errno("cannot list ", path_);
    const std::unique_ptr<DIR, decltype([](DIR* open) { closedir(open); })> stream(fdopendir(own));
    if (!stream) {
        const Descriptor unadopted(own);
        fail_errno("cannot list ", path_);
    }
    std::vector<std::string> names;
    while (names.size() < at_most) {
        errno = 0;
        const dirent* entry = readdir(stream.get());
        if (entry == nullptr && errno != 0) fail_errno("cannot list ", path_);
        if (entry == nullptr) break;
        if (entry->d_name[0] != '.') names.emplace_back(entry->d_name);
    }
    return names;
}

}  // namespace crooked
