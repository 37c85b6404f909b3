// These functions check that our line has the right place and control, so that a stack treats an enrolled
// account as it treats any other. They also explain why a stack lets nobody in.
#pragma once

#include "cli/finding_kinds.h"
#include "host/stack/pam_config.h"

namespace crooked::tool {

// A RuleFinding is a finding of --check, at the rule that causes it.
struct RuleFinding {
    FindingKind kind;
    const PamRule* rule;
    std::string problem;
    Severity severity = Severity::error;
};

// Returns the worst finding about an auth or password stack.
std::optional<RuleFinding> judge(const Site& site, Group group, const PamStack& stack);

// Returns why a stack that refuses everyone does so, at the line that is at fault. Returns nothing if the
// stack was closed on purpose, as by "required pam_deny.so", and so refused everyone before our line was
// added.
std::optional<RuleFinding> explain_refusal(PamFiles& files, const PamStack& stack);

// Returns how much a broken line matters to us, given that nobody gets past it. It is an error in a file that
// has our line or that other services depend on. Anywhere else it was as broken before us, and protecting the
// host does not make it worse, so it is only a note.
Severity severity_of_broken_line(PamFiles& files, const PamRule& rule);

// Returns whether any line of the file has our module, even one that libpam never reaches.
[[nodiscard]] bool names_our_module(PamFiles& files, const std::string& file);

// Returns the rule's place as FILE:LINE.
std::string where(const Site& site, const PamRule& rule);

}  // namespace crooked::tool
