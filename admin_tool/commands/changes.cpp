// This file stops a command at an obstacle to writing, and prints whether a command has changed anything.

#include "commands/changes.h"

#include "audit/shadow_file.h"
#include "base/error.h"
#include "commands/json.h"

namespace crooked::tool {

void require_changeable(const Site& site, Writes writes) {
    for (const Obstacle& obstacle : find_write_obstacles(site)) {
        if (writes < obstacle.stops) continue;
        const std::string remedy = remedy_for(obstacle);
        fail(Fault::system, obstacle.problem(), ", so no password was changed",
             remedy.empty() ? "" : "; to mend that, run: ", remedy);
    }
}

Exit finish(const Options& options, bool changed) {
    if (options.json) print_json_of_change(changed, options);
    return Exit::done;
}

}  // namespace crooked::tool
