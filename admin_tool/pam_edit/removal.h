// These functions remove our lines from PAM stacks, so that each works as it would without us.
#pragma once

#include "pam_edit/edits.h"

namespace crooked::tool {

// Returns the new text of each file that has to change. The lines for the system store go, jumps over them
// get shorter, and a password module that took the new password from us asks for it again. Lines for a named
// store stay. Throws, naming the line, if a stack has no pam_unix to take over.
Texts without_our_lines(PamFiles files);

// A LostCheck is a line of ours without which its stack would accept any password, or none.
struct LostCheck {
    PamRule ours;
    bool lets_anyone_in;
};

// Returns the first such line that `before` has and `after` lacks.
std::optional<LostCheck> find_lost_check(PamFiles& before, PamFiles after);
// Throws, naming our line, if there is one.
void require_no_lost_check(PamFiles& before, PamFiles after);

}  // namespace crooked::tool
