// This file works out the edits that delete our lines from the PAM stacks, and refuses a result that would
// accept every password or none.

#include "pam_edit/removal.h"

#include <algorithm>
#include <tuple>

#include "host/stack/pam_flow.h"
#include "host/stack/pam_walk.h"
#include "pam_edit/edits.h"
#include "pam_edit/judge.h"
#include "pam_edit/service_list.h"

namespace crooked::tool {
namespace {

std::vector<std::string> lines_without_us(const PamStack& stack, std::size_t index) {
    const PamRule& rule = stack[index];
    if (is_system_rule(rule)) return {};
    Spelling line(rule.line);
    line.change_jumps([&](int jump) {
        const std::size_t target = landing(stack, index, jump).index;
        for (std::size_t i = index + 1; i < target; ++i) {
            if (stack[i].depth == rule.depth && is_system_rule(stack[i])) --jump;
        }
        return jump;
    });
    return {line.text()};
}

Edits removal_edits(PamFiles& files, const std::vector<StackName>& stacks) {
    EditsByLine all(files.site());
    for (const StackName& name : stacks) {
        const PamStack stack = name.read(files);
        const PamRule* ours = first_rule(stack, is_system_rule);
        const bool takes_passwords = name.group == Group::auth || name.group == Group::password;
        if (takes_passwords && ours != nullptr && first_rule(stack, is_unix_rule) == nullptr) {
            refuse_edit(files.site(), *ours, "this stack has no pam_unix to take the place of pam_crooked");
        }
        for (std::size_t i = 0; i < stack.size(); ++i) {
            if (stack[i].kind == PamRule::Kind::module && !all.add(stack[i], lines_without_us(stack, i))) {
                refuse_edit(files.site(), stack[i],
                            "this jump passes over pam_crooked in some services and not in others");
            }
        }
    }
    return all.changes();
}

// Debian's common-password is mended even if our line was deleted from it by hand.
Edits prompt_edits(PamFiles& files, const std::vector<StackName>& stacks, const Names& edited_files) {
    EditsByLine all(files.site());
    for (const StackName& name : stacks) {
        if (name.group != Group::password) continue;
        const PamStack stack = name.read(files);
        for (const PamRule& rule : stack) {
            const bool was_ours =
                edited_files.contains(rule.file) || rule.file == "/etc/pam.d/common-password";
            if (!was_ours || rule.kind != PamRule::Kind::module || follows_prompt(stack, rule)) continue;
            Spelling line(rule.line);
            line.remove_argument("use_authtok");
            line.remove_argument("use_first_pass");
            std::ignore = all.add(rule, {line.text()});  // the line loses the same words in every service
        }
    }
    return all.changes();
}

}  // namespace

std::map<std::string, std::string> without_our_lines(PamFiles files) {
    const std::vector<StackName> stacks = whole_stacks(files);
    const Edits removals = removal_edits(files, stacks);
    PamFiles after = with_edits(files, removals);

    Names edited_files;
    for (const Edit& edit : removals) edited_files.insert(edit.file);
    const Edits prompts = prompt_edits(after, stacks, edited_files);
    after = with_edits(after, prompts);
    for (const Edit& edit : prompts) edited_files.insert(edit.file);

    std::map<std::string, std::string> texts;
    for (const std::string& file : edited_files) texts[file] = after.text(file).value_or("");
    return texts;
}

void require_another_judge(PamFiles& before, PamFiles after) {
    for (const StackName& name : whole_stacks(before)) {
        if (name.group != Group::auth && name.group != Group::password) continue;
        const PamStack old_stack = name.read(before);
        const PamRule* ours = first_rule(old_stack, is_system_rule);
        if (ours == nullptr) continue;
        const PamStack stack = name.read(after);
        if (name.group == Group::auth && !admits_wrong_password(old_stack) && admits_wrong_password(stack)) {
            refuse_edit(before.site(), *ours, "without this line, a wrong password would get in");
        }
        if (!refuses_everyone(old_stack) && refuses_everyone(stack)) {
            refuse_edit(before.site(), *ours, "without this line, no password would get in");
        }
    }
}

}  // namespace crooked::tool
