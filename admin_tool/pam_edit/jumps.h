// This file keeps each jump in a PAM stack on its target when pam-auth-update or authselect adds or removes
// our line. Neither program knows that a service may jump into the shared stack, and pam-auth-update also
// resets a jump that the administrator has lengthened.
#pragma once

#include "pam_edit/edits.h"
#include "pam_edit/service_list.h"

namespace crooked::tool {

// Returns the edits to `after` that make each jump land on the rule that it reached in `before`. Jumps in
// `files_left_alone`, which are real paths, are not looked at. Throws, naming the line, if no length will do.
Edits jump_corrections(PamFiles& before, PamFiles& after, const Names& files_left_alone);

}  // namespace crooked::tool
