// This file turns the options into the site, the policy and the user that a command works on.

#include "cli/options.h"

#include "base/error.h"
#include "cli/store_owner.h"

namespace crooked::tool {

// The path is judged only once, so that nobody can have it lead elsewhere in the middle of a command.
Site Options::site() const {
    if (site_) return *site_;
    const Site site = (store ? Site::at(*store) : Site::system(root.value_or(""))).with(cells);
    if (unix_hash && !site.is_system()) {
        throw UsageError("a named store has no Unix hashes to keep or retire");
    }
    if (store && site.is_system() && path_exists(*store) && can_be_redirected(*store) &&
        *store != site.store()) {
        fail(Fault::refused, *store,
             " leads to the system store by a path that another user can change; leave --store out if you "
             "mean the system's accounts");
    }
    return site_.emplace(site);
}

Policy Options::policy() const {
    try {
        return site().policy(method, cost);
    } catch (const Error& error) {
        if (error.fault() != Fault::refused) throw;
        throw UsageError(error.what());
    }
}

const std::string& Options::user() const {
    if (const auto problem = name_problem(operands.front()); !problem.empty()) fail(Fault::refused, problem);
    return operands.front();
}

}  // namespace crooked::tool
