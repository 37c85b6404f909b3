// This file compares the PAM rules before and after a plan, and adds the edits that keep jumps on their
// targets.

#include "pam_edit/plans/stack_changes.h"

#include "host/stack/root_files.h"
#include "pam_edit/jumps.h"

namespace crooked::tool {

std::vector<std::string> rules_in(const std::string& text) {
    std::vector<std::string> rules;
    for (const PamLine& line : split_pam_file(text, Release::since_1_6).lines) {
        std::string& rule = rules.emplace_back();
        for (const PamWord& word : line.words) {
            rule += concat(rule.empty() ? "" : " ",
                           word.spelling.substr(word.spelling.find_first_not_of(" \t\n")));
        }
    }
    return rules;
}

Texts changed_stacks(PamFiles& before, PamFiles& after, const Plan& plan) {
    Texts stacks;
    for (const Texts* texts : {&plan.generated, &plan.edited}) {
        for (const auto& [file, planned] : *texts) {
            const std::string text = after.text(file).value_or("");
            if (rules_in(text) != rules_in(before.text(file).value_or(""))) stacks[file] = text;
        }
    }
    return stacks;
}

void plan_jump_corrections(PamFiles& before, Plan& plan) {
    const Site& site = before.site();
    // authselect would overwrite an edit to its stacks. Their jumps are corrected in the profile.
    Names left_alone;
    if (plan.manager == "authselect") {
        for (const auto& [file, text] : plan.generated) left_alone.insert(real_path(site, file));
    }
    PamFiles after = after_plan(before, plan);
    const Edits corrections = jump_corrections(before, after, left_alone);
    after = with_edits(after, corrections);
    for (const Edit& edit : corrections) {
        plan.edited[edit.file] = after.text(edit.file).value_or("");
        plan.files_with_moved_jumps.insert(edit.file);
    }
    // If our corrections would undo all of the manager's changes, the manager need not run.
    if (!corrections.empty() && changed_stacks(before, after, plan).empty()) {
        plan.command.clear();
        plan.edited.clear();
        for (auto& [file, text] : plan.generated) text = before.text(file).value_or("");
    }
}

}  // namespace crooked::tool
