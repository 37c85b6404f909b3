// This file checks that our line has the right place and control, so that a stack treats an enrolled account
// as it treats any other.
#pragma once

#include "cli/severity.h"
#include "host/stack/pam_config.h"

namespace crooked::tool {

struct Flaw {
    std::string kind;
    const PamRule* rule;
    std::string problem;
    Severity severity = Severity::error;
};

// Returns the worst flaw of an auth or password stack.
std::optional<Flaw> judge(const Site& site, Group group, const PamStack& stack);

const PamRule* first_rule(const PamStack& stack, bool (*wanted)(const PamRule&));

// Returns the rule's place as FILE:LINE.
std::string where(const Site& site, const PamRule& rule);

}  // namespace crooked::tool
