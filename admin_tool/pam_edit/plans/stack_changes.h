// These functions work out what a plan changes in the PAM stacks, and which further edits those changes call
// for.
#pragma once

#include "pam_edit/plans/plan.h"

namespace crooked::tool {

// Returns the rules of a file, each with single blanks between its words.
std::vector<std::string> rules_in(const std::string& text);

// Returns the new text of each of the plan's files whose rules differ between `before` and `after`.
Texts changed_stacks(PamFiles& before, PamFiles& after, const Plan& plan);

// Adds an edit for each jump that the plan's manager would take off its target.
void plan_jump_corrections(PamFiles& before, Plan& plan);

}  // namespace crooked::tool
