// These functions list the PAM services that a host or a tree has.
#pragma once

#include <set>

#include "host/stack/pam_config.h"

namespace crooked::tool {

using Names = std::set<std::string>;

// Leaves out the files that no program asks libpam for, such as an editor's or a package manager's backups.
Names service_names(const PamFiles& files);
// Returns each rule of ours, in any service, whose store= option does not name the system store.
PamStack rules_with_named_store(PamFiles& files);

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
