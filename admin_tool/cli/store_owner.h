// A named store often belongs to a server's own user. Root works on it with that user's rights, since its
// owner could otherwise lead root's writes elsewhere.
#pragma once

#include <sys/types.h>

#include <vector>

#include "store/site.h"

namespace crooked::tool {

// While this object exists, root has the effective ids and groups of the named store's owner. It
// does nothing for another caller, for the system store, or for a store that is root's or is missing.
class AsStoreOwner : NotCopyable {
  public:
    explicit AsStoreOwner(const Site& site);
    ~AsStoreOwner();

  private:
    bool has_switched_ = false;
    gid_t gid_ = 0;
    std::vector<gid_t> groups_;
};

[[nodiscard]] bool acts_as_store_owner();

std::vector<gid_t> own_groups();

// Returns true if that user, or without one any other user but root, could make the path lead elsewhere.
[[nodiscard]] bool can_be_redirected(const std::string& path, std::optional<uid_t> by = std::nullopt);

// Opens a file that the administrator has named. It uses root's rights only where the store's owner cannot
// have put a link to someone else's secrets. Returns -1 with errno set if that fails.
int open_as_caller(const std::string& path);

}  // namespace crooked::tool
