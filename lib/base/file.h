// These classes read files. Only ENOENT counts as "absent". Any other failure throws, so that a record which
// cannot be read is never mistaken for one that does not exist.
#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include "base/secret.h"

namespace crooked {

// A Descriptor owns a file descriptor and closes it.
class CROOKED_PRIVATE Descriptor {
  public:
    explicit Descriptor(int fd = -1) : fd_(fd) {}
    Descriptor(Descriptor&& other) noexcept : fd_(std::exchange(other.fd_, -1)) {}
    Descriptor& operator=(Descriptor&& other) noexcept {
        std::swap(fd_, other.fd_);
        return *this;
    }
    Descriptor(const Descriptor&) = delete;
    Descriptor& operator=(const Descriptor&) = delete;
    ~Descriptor();

    [[nodiscard]] int get() const { return fd_; }
    explicit operator bool() const { return fd_ >= 0; }

  private:
    int fd_;
};

[[nodiscard]] CROOKED_PRIVATE bool path_exists(const std::string& path);

// Returns true if nobody but root and the effective user can change the file.
[[nodiscard]] CROOKED_PRIVATE bool is_trusted(const struct stat& status);

// A SystemFile is a file such as /etc/passwd. It is opened as other programs open it, following links, and it
// reads as empty if it is missing.
class CROOKED_PRIVATE SystemFile {
  public:
    explicit SystemFile(std::string path);

    [[nodiscard]] bool is_missing() const { return failure_ == ENOENT; }
    // Returns true if this process is denied read access. The next three functions then throw Fault::denied.
    [[nodiscard]] bool is_closed() const { return failure_ == EACCES || failure_ == EPERM; }
    void require_access() const;

    // Call only one of these two, and only once. A line includes its newline.
    [[nodiscard]] Secret read(std::size_t limit) const;
    [[nodiscard]] Secret first_line(const std::function<bool(std::string_view)>& is_wanted) const;

  private:
    std::string path_;
    Descriptor fd_;
    int failure_;
    struct stat status_ {};
};

CROOKED_PRIVATE std::optional<Secret> read_file(const std::string& path, std::size_t limit);

// Returns the names in a directory that do not start with a dot, in no particular order. The first two
// arguments are openat's, and `shown` is for messages.
CROOKED_PRIVATE std::vector<std::string> list_directory(int parent, const std::string& name,
                                                        std::string_view shown,
                                                        std::size_t at_most = SIZE_MAX);

constexpr std::size_t max_account_file_size = 1U << 30U;

// A Directory is one that only root or the effective user can change, and so is everything that is opened
// through it. Links are not followed. Owner and mode are checked on the open descriptor, so that nobody can
// swap the file after the check.
class CROOKED_PRIVATE Directory {
  public:
    static std::optional<Directory> open(const std::string& path);

    [[nodiscard]] std::optional<Directory> child(const std::string& name) const;
    [[nodiscard]] std::optional<Secret> read(const std::string& name, std::size_t limit) const;
    // Returns the names that do not start with a dot, in no particular order.
    [[nodiscard]] std::vector<std::string> list(std::size_t at_most = SIZE_MAX) const;

    [[nodiscard]] int fd() const { return fd_.get(); }
    [[nodiscard]] const struct stat& status() const { return status_; }
    [[nodiscard]] const std::string& path() const { return path_; }
    [[nodiscard]] std::string path(std::string_view name) const { return concat(path_, "/", name); }

  private:
    Directory() = default;
    static std::optional<Directory> open_at(int parent, const std::string& name, const std::string& path);

    Descriptor fd_;
    struct stat status_ {};
    std::string path_;
};

}  // namespace crooked
