// These functions find the options of pam_unix and pam_pwhistory that an enrolled account loses unless our
// line has them too.
#pragma once

#include "pam_edit/edits.h"
#include "pam_edit/judge.h"

namespace crooked::tool {

enum class Loss {
    rule,     // a length or a history, which baselines demand
    setting,  // anything else
};

struct LostOption {
    std::string theirs;             // such as "pam_unix's rounds=9"
    std::vector<std::string> ours;  // the arguments that give the same effect
    Loss loss;
};

// Returns the options that `ours` lacks. That rule stands, or will stand, above `unix_rule` in the stack.
std::vector<LostOption> lost_options(PamFiles& files, Group group, const PamStack& stack,
                                     const PamRule& unix_rule, const PamRule& ours);

// One of our lines in one service's stack.
struct Use {
    std::string service;
    const PamStack* stack;
    const PamRule* rule;
};

struct OptionAdvice {
    RuleFinding finding;
    Spelling line;  // as it should be
};

// Returns what is wrong with the options of one line, given every stack that it is in.
std::optional<OptionAdvice> advise_options(PamFiles& files, Group group, const std::vector<Use>& uses);

}  // namespace crooked::tool
