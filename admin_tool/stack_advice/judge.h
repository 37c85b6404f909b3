// Whether our line stands where, and says what, it must for a stack to keep its meaning.
#pragma once

#include "cli/severity.h"
#include "stack/pam_config.h"

namespace crooked::tool {

struct Flaw {
    std::string kind;
    const PamRule* rule;
    std::string problem;
    Severity severity = Severity::error;
};

// The worst flaw of an auth or password stack.
std::optional<Flaw> judge(const Site& site, Group group, const PamStack& stack);

const PamRule* first_rule(const PamStack& stack, bool (*wanted)(const PamRule&));

// FILE:LINE
std::string where(const Site& site, const PamRule& rule);

}  // namespace crooked::tool
