// These functions plan how to add and remove our lines where authselect writes the shared stacks. They do so
// through a custom profile.
#pragma once

#include "pam_edit/plans/authselect_profile.h"

namespace crooked::tool {

// Derives a profile from the selected one, or from its base if it is ours, and selects it with the same
// features. If our profile was edited by hand, only `discard_edits` lets a new one replace it.
Plan plan_enabling_with_authselect(PamFiles& files, const Selection& now, bool discard_edits);

// Selects the base of our profile again, with the features that are selected now.
Plan plan_disabling_with_authselect(PamFiles& files, const Selection& now);

// Returns what to tell the administrator if authselect is installed but not in use, as on a minimal RHEL 9.
std::optional<std::string> advice_to_select_a_profile(const Site& site);

}  // namespace crooked::tool
