// Switched records what --enable and --disable did, or with --dry-run would do.
#pragma once

#include <map>

#include "audit/findings.h"

namespace crooked::tool {

struct Switched {
    bool accepted = true;  // if not, nothing was changed, and `findings` says why
    bool changed = false;
    std::string manager;
    std::string profile;                        // authselect's, afterwards
    std::map<std::string, std::string> stacks;  // the new text of each PAM file whose rules change
    Findings findings;                          // if accepted, the errors that would still stop --protect
};

}  // namespace crooked::tool
