// These functions take our lines out of PAM stacks, so that each works as it would without us.
#pragma once

#include "host/stack/pam_config.h"

namespace crooked::tool {

// Returns the new text of each file that has to change. The lines for the system store go, jumps over them
// get shorter, and a password module that took the new password from us asks for it again. Lines for a named
// store stay. Throws, naming the line, if a stack has no pam_unix to take over.
std::map<std::string, std::string> without_our_lines(PamFiles files);

// Throws, naming our line, if a stack that has it in `before` would take any password in `after`, or none.
void require_another_judge(PamFiles& before, PamFiles after);

}  // namespace crooked::tool
