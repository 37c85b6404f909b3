// LocalUids holds the uids in /etc/passwd, which decide who gets a socket and a share of the service.
#pragma once

#include <sys/types.h>

#include <array>
#include <cstdint>
#include <vector>

namespace crooked::service {

class LocalUids {
  public:
    // Reads passwd again if it has changed, and returns true then.
    bool refresh();
    [[nodiscard]] bool contains(uid_t uid);
    // It starts with 0, even if passwd has no such line or cannot be read.
    [[nodiscard]] const std::vector<uid_t>& sorted() const { return uids_; }

  private:
    std::vector<uid_t> uids_{0};
    std::array<std::int64_t, 3> version_{};  // of the file that has been read
};

}  // namespace crooked::service
