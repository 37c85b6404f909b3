// These functions list the PAM services that a host or a tree has.
#pragma once

#include <set>

#include "host/stack/pam_config.h"

namespace crooked::tool {

using Names = std::set<std::string>;

// Leaves out the files that no program asks libpam for, such as an editor's or a package manager's backups.
Names service_names(const PamFiles& files);
// Returns the value of each store= option that does not name the system store.
Names named_stores(PamFiles& files);

// One group's rules in one service.
struct StackName {
    std::string service;
    Group group;

    [[nodiscard]] PamStack read(PamFiles& files) const { return std::move(files.read(service).rules[group]); }
    bool operator==(const StackName&) const = default;
};

// Leaves out each stack that another service includes, since that may be only a part of a stack.
std::vector<StackName> whole_stacks(PamFiles& files);

}  // namespace crooked::tool
