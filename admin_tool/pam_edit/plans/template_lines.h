// This file adds our lines to one of authselect's templates, so that they are right whichever features are
// selected.
#pragma once

#include "host/stack/pam_config.h"
#include "pam_edit/plans/profile_template.h"

namespace crooked::tool {

// Returns the template with our line above each pam_unix line of the auth and password groups, and with the
// jumps corrected. Where a jump or an option of ours depends on a feature, the line is written once for each
// case.
std::string with_our_lines(PamFiles files, const ProfileTemplate& original);

}  // namespace crooked::tool
