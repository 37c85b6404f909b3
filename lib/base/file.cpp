// This file opens files, checks the owner and mode of those that must be trusted, and reads them into buffers
// that are wiped after use.

#include "base/file.h"

#include <dirent.h>
#include <fcntl.h>
#include <pthread.h>
#include <unistd.h>

#include <memory>

#include "base/error.h"

namespace crooked {
namespace {

// With O_NONBLOCK, a FIFO in a file's place cannot hang the login.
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
    if (is_trusted(status)) return fd;
    if ((status.st_mode & (S_IWGRP | S_IWOTH)) != 0) {
        fail(Fault::unsafe, path, " is unsafe: it is writable by its group or by others; chmod go-w it");
    }
    fail(Fault::unsafe, path, " is unsafe: its owner, uid ", std::to_string(status.st_uid),
         ", is neither root nor this process's user; run as that user, or chown it");
}

// Reads into the buffer after its first `held` bytes, making room if there is none. Returns 0 at the end.
std::size_t read_more(const Descriptor& fd, const std::string& path, Secret& buffer, std::size_t held,
                      std::size_t limit) {
    if (held > limit) {
        fail(Fault::damaged, path, " is damaged: it is longer than ", std::to_string(limit), " bytes");
    }
    if (held == buffer.size()) buffer.resize(std::min(2 * held, limit) + 1);
    const ssize_t got = TEMP_FAILURE_RETRY(read(fd.get(), buffer.data() + held, buffer.size() - held));
    if (got < 0) fail_errno("cannot read ", path);
    return static_cast<std::size_t>(got);
}

// A buffer is no larger than its file needs, because fresh memory costs page faults. A file in /proc/sys
// reports a size of 0 and must be read in one call, so an empty file still gets some room.
Secret buffer_for(const struct stat& status, std::size_t at_most) {
    const std::size_t expected = status.st_size > 0 ? static_cast<std::size_t>(status.st_size) : 255;
    Secret buffer;
    buffer.resize(std::min(expected, at_most) + 1);
    return buffer;
}

Secret read_all(const Descriptor& fd, const std::string& path, const struct stat& status, std::size_t limit) {
    Secret content = buffer_for(status, limit);
    std::size_t held = 0;
    while (const std::size_t got = read_more(fd, path, content, held, limit)) held += got;
    content.resize(held);
    return content;
}

}  // namespace

Descriptor::~Descriptor() {
    if (fd_ < 0) return;
    // A thread that is cancelled inside a destructor aborts its whole program.
    int before = 0;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &before);
    close(fd_);
    pthread_setcancelstate(before, nullptr);
}

bool is_trusted(const struct stat& status) {
    return (status.st_uid == 0 || status.st_uid == geteuid()) && (status.st_mode & (S_IWGRP | S_IWOTH)) == 0;
}

bool path_exists(const std::string& path) {
    struct stat status {};
    if (lstat(path.c_str(), &status) == 0) return true;
    if (errno != ENOENT) fail_errno("cannot look for ", path);
    return false;
}

SystemFile::SystemFile(std::string path)
    : path_(std::move(path)), fd_(open(path_.c_str(), read_flags)), failure_(fd_ ? 0 : errno) {
    if (fd_ ? fstat(fd_.get(), &status_) != 0 : !is_missing() && !is_closed()) {
        fail_errno("cannot open ", path_);
    }
}

void SystemFile::require_access() const {
    errno = failure_;
    if (is_closed()) fail_errno("cannot open ", path_);
}

Secret SystemFile::read(std::size_t limit) const {
    require_access();
    return fd_ ? read_all(fd_, path_, status_, limit) : Secret();
}

Secret SystemFile::first_line(const std::function<bool(std::string_view)>& is_wanted) const {
    require_access();
    Secret buffer = buffer_for(status_, 16U << 10U);
    for (std::size_t held = 0, got = fd_ ? 1 : 0; got > 0;) {
        got = read_more(fd_, path_, buffer, held, max_account_file_size);
        std::string_view rest(buffer.data(), held + got);
        // A line that the read has cut waits for the next one.
        const std::size_t whole = got == 0 ? rest.size() : rest.rfind('\n') + 1;
        held = rest.size() - whole;
        for (rest.remove_suffix(held); !rest.empty();) {
            if (const std::string_view line = take_line(rest); is_wanted(line)) return Secret(line);
        }
        std::memmove(buffer.data(), buffer.data() + whole, held);
    }
    return {};
}

std::optional<Secret> read_file(const std::string& path, std::size_t limit) {
    const SystemFile file(path);
    return file.is_missing() ? std::nullopt : std::optional(file.read(limit));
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
    return read_all(file, path(name), status, limit);
}

std::vector<std::string> Directory::list(std::size_t at_most) const {
    return list_directory(fd(), ".", path_, at_most);
}

std::vector<std::string> list_directory(int parent, const std::string& name, std::string_view shown,
                                        std::size_t at_most) {
    const int own = openat(parent, name.c_str(), read_flags | O_DIRECTORY);
    if (own < 0) fail_errno("cannot list ", shown);
    const std::unique_ptr<DIR, decltype([](DIR* open) { closedir(open); })> stream(fdopendir(own));
    if (!stream) {
        const Descriptor unadopted(own);
        fail_errno("cannot list ", shown);
    }
    std::vector<std::string> names;
    while (names.size() < at_most) {
        errno = 0;
        const dirent* entry = readdir(stream.get());
        if (entry == nullptr && errno != 0) fail_errno("cannot list ", shown);
        if (entry == nullptr) break;
        if (entry->d_name[0] != '.') names.emplace_back(entry->d_name);
    }
    return names;
}

}  // namespace crooked
