// This file refuses a command that is bound to fail or that names an unknown user, and prints whether a
// command has changed anything.

#include "commands/steps.h"

#include <unistd.h>

#include "audit/parts.h"
#include "base/error.h"
#include "cli/spelling.h"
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

void require_root(const Site& site, std::string_view deed) {
    if (site.root().empty() && geteuid() != 0) fail(Fault::system, "only root can ", deed);
}

Exit finish(const Options& options, bool changed) {
    if (options.json) print_json_of_change(changed, options);
    return Exit::done;
}

std::string name_hint(Snapshot& snapshot, std::string_view name) {
    SpellChecker spelling(name);
    if (snapshot.site().is_system()) {
        if (snapshot.account(name) != nullptr) return {};
        for (const Account& account : snapshot.accounts().all()) spelling.consider(account.name);
    } else if (snapshot.site().is_ready()) {
        for (const std::string& other : snapshot.store().names()) {
            if (other == name) return {};
            spelling.consider(other);
        }
    }
    return spelling.hint();
}

void refuse_not_enrolled(const Site& site, std::string_view name) {
    Snapshot snapshot(site);
    const bool no_account = site.is_system() && snapshot.account(name) == nullptr;
    fail(Fault::refused, name, " is not enrolled", no_account ? ", and no such account is known" : "",
         name_hint(snapshot, name));
}

}  // namespace crooked::tool
