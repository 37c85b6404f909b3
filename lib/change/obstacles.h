// This file tells in advance what would make a change of the system's accounts fail. The check reports these
// obstacles, and a command stops at them before it writes, so that its dry run foretells the real one.
#pragma once

#include "store/site.h"

namespace crooked {

// Each of these includes the one before it.
enum class Writes { only_the_store, shadow_too, its_backup_too };

struct Obstacle {
    enum class Cause { open_to_others, immutable, read_only, mount_point, wrong_type, held };

    Cause cause;
    std::string path;
    Writes stops;  // the least change that it makes fail

    // Returns a clause such as "/etc/shadow is a mount point".
    [[nodiscard]] CROOKED_PRIVATE std::string problem() const;
};

// If statx(2) is forbidden, nothing is found, and the write itself will tell.
CROOKED_PRIVATE std::vector<Obstacle> find_write_obstacles(const Site& site);

// Throws if no rename can replace shadow. Many changes leave the backup alone, so that is not examined.
void require_replaceable_shadow(const Site& site);

// Returns true if shadow.lock is a file that no running program can be holding.
[[nodiscard]] bool is_abandoned_lock(const std::string& path);

}  // namespace crooked
