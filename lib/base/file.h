// Reading files. Only ENOENT means "absent": any other failure throws, so that none can pass for "no record".
#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include "base/secret.h"

namespace crooked {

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

// A file that is opened as its other readers do, following links. A missing one reads as empty.
class CROOKED_PRIVATE SystemFile {
  public:
    explicit SystemFile(std::string path);

    [[nodiscard]] bool is_missing() const { return failure_ == ENOENT; }
    // This process may not read it. Reading it all the same throws.
    [[nodiscard]] bool is_closed() const { return failure_ == EACCES || failure_ == EPERM; }
    void require_access() const;

    // Call one of these, once. A line comes with its newline.
    [[nodiscard]] Secret read(std::size_t limit) const;
    [[nodiscard]] Secret first_line(const std::function<bool(std::string_view)>& is_wanted) const;

  private:
    std::string path_;
    Descriptor fd_;
    int failure_;
    struct stat status_ {};
};

CROOKED_PRIVATE std::optional<Secret> read_file(const std::string& path, std::size_t limit);

constexpr std::size_t max_account_file_size = 1U << 30U;

// A directory that only root or the effective user can change. The same holds for whatever is opened through
// it: links are not followed, and the checks are made on the descriptor, after the open.
class CROOKED_PRIVATE Directory {
  public:
    static std::optional<Directory> open(const std::string& path);

    [[nodiscard]] std::optional<Directory> child(const std::string& name) const;
    [[nodiscard]] std::optional<Secret> read(const std::string& name, std::size_t limit) const;
    // The names that do not start with a dot, in no order.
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
