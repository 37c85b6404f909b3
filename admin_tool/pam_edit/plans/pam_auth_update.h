// This file plans how to turn our profile on or off with Debian's pam-auth-update.
#pragma once

#include "pam_edit/plans/plan.h"

namespace crooked::tool {

enum class Switch { enable, disable };

// Returns nothing if the system has no pam-auth-update, or lacks our profile for it. The plan has no steps if
// the profile is already as wanted, or if the shared stacks were edited by hand: pam-auth-update then leaves
// them.
std::optional<Plan> plan_with_pam_auth_update(const Site& site, Switch wanted);

}  // namespace crooked::tool
