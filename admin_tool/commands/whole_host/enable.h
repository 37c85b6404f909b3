// --enable, --disable and --mend each make a plan for the PAM stacks, and share the steps that check it,
// carry it out and check the result.
#pragma once

#include "audit/findings.h"
#include "base/file.h"
#include "cli/options.h"
#include "pam_edit/plans/plan.h"

namespace crooked::tool {

enum class StackGoal { enable, disable, mend };

// Switched records what such a command did, or with --dry-run would do.
struct Switched {
    bool accepted = true;  // if not, nothing was changed, and `findings` says why
    bool changed = false;
    std::string manager;
    std::string profile;  // authselect's, afterwards
    Texts stacks;         // the new text of each PAM file whose rules change
    Findings findings;    // if accepted, the errors that would still stop --protect
};

// Returns the accounts that have a record which opens them.
std::vector<std::string> accounts_needing_module(const Site& site);

// Throws unless this process may change the stacks. While the result is open, a second run cannot plan with
// files that this one is about to replace.
Descriptor lock_stacks(const Site& site);

// Judges the files that a plan would leave, or has left.
Switched judge_result(PamFiles& before, PamFiles after, const Plan& plan, StackGoal goal);

// Carries the plan out unless it has an obstacle, and reports what came of it.
Exit run_plan(const Options& options, PamFiles& before, const Plan& plan, StackGoal goal);

}  // namespace crooked::tool
