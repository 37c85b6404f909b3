// This file plans a run of Debian's pam-auth-update.
#pragma once

#include "pam_edit/plans/plan.h"

namespace crooked::tool {

// `arguments` are such as "--enable" and "crooked". The plan has no manager if the system has no
// pam-auth-update, or lacks our profile for it. It has no steps if the profile is already as wanted, or if
// the shared stacks were edited by hand: pam-auth-update then leaves them.
Plan plan_with_pam_auth_update(PamFiles& files, const std::vector<std::string>& arguments);

}  // namespace crooked::tool
