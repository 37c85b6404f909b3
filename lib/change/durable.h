// These functions change files so that a crash leaves either the old content or the new. The caller holds the
// directory's lock.
#pragma once

#include <chrono>
#include <functional>

#include "base/file.h"

namespace crooked {

struct Ownership {
    uid_t uid;
    gid_t gid;
    mode_t mode;
};

// A StagedFile is completely written to disk under a temporary name. It is removed again unless publish()
// renames it.
class CROOKED_PRIVATE StagedFile : NotCopyable {
  public:
    // `labelled_like` names a file of the directory whose SELinux label and ACL the new one takes.
    StagedFile(const Directory& directory, std::string temporary, std::string_view content,
               const Ownership& ownership, const char* labelled_like = nullptr);
    ~StagedFile();

    void publish(const std::string& name);
    // Gives the file this name as well, but never replaces another file. Returns false if the name is taken.
    [[nodiscard]] bool link_as(const std::string& name) const;

  private:
    const Directory& directory_;
    std::string temporary_;
};

// Writes all of the content, and flushes it to the disk.
CROOKED_PRIVATE void write_all(int fd, const std::string& path, std::string_view content);
CROOKED_PRIVATE void set_ownership(int fd, const std::string& path, const Ownership& ownership);
CROOKED_PRIVATE void rename_file(const Directory& directory, const std::string& from, const std::string& to);
// Does nothing if the file is not there.
CROOKED_PRIVATE void remove_file(const Directory& directory, const std::string& name);
// Makes the renames and removals so far durable.
CROOKED_PRIVATE void sync(const Directory& directory);

constexpr std::chrono::milliseconds usual_patience{15'000};  // lckpwdf(3) waits as long

using Deadline = std::chrono::steady_clock::time_point;

inline Deadline deadline_after(std::chrono::milliseconds patience) {
    return std::chrono::steady_clock::now() + patience;
}

// Repeats `try_lock` until it succeeds. A blocking call would need SIGALRM, which belongs to the calling
// program.
void wait_for_lock(const std::string& path, Deadline deadline, const std::function<bool()>& try_lock);

}  // namespace crooked
