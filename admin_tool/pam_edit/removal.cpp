// This file works out the edits that delete our lines from the PAM stacks, and refuses a result that would
// accept every password or none.

#include "pam_edit/removal.h"

#include "host/stack/pam_flow.h"
#include "pam_edit/jumps.h"

namespace crooked::tool {
namespace {

void add_removals(const Site& site, Group group, const PamStack& stack, Edits& edits) {
    const PamRule* ours = first_rule(stack, is_system_rule);
    const bool takes_passwords = group == Group::auth || group == Group::password;
    if (takes_passwords && ours != nullptr && first_rule(stack, is_unix_rule) == nullptr) {
        refuse_edit(site, *ours, "this stack has no pam_unix to take the place of pam_crooked");
    }
    Listing listing;
    std::vector<std::size_t> positions;
    for (const PamRule& rule : stack) {
        listing.place_label(positions.size());
        positions.push_back(listing.add_lines(is_system_rule(rule) ? 0 : 1, rule.depth));
    }
    for (std::size_t i = 0; i < stack.size(); ++i) {
        if (stack[i].kind != PamRule::Kind::module) continue;
        Edit edit{stack[i], {}};
        if (!is_system_rule(stack[i])) {
            Spelling line(stack[i].line);
            line.change_jumps(
                [&](int jump) { return listing.jump_length(positions[i], landing(stack, i, jump)); });
            edit.lines = {line.text()};
        }
        add_edit(site, edit, edits);
    }
}

// Debian's common-password is mended even if our line was deleted from it by hand.
void add_prompts(const Site& site, const PamStack& stack, const Texts& edited, Edits& edits) {
    for (const PamRule& rule : stack) {
        const bool was_ours = edited.contains(rule.file) || rule.file == "/etc/pam.d/common-password";
        if (!was_ours || rule.kind != PamRule::Kind::module || follows_prompt(stack, rule)) continue;
        Spelling line(rule.line);
        line.remove_argument("use_authtok");
        line.remove_argument("use_first_pass");
        add_edit(site, {rule, {line.text()}}, edits);
    }
}

}  // namespace

Texts without_our_lines(PamFiles files) {
    const std::vector<StackName> stacks = whole_stacks(files);
    Edits removals;
    for (const StackName& name : stacks) add_removals(files.site(), name.group, name.read(files), removals);
    keep_changes(removals);
    const Texts removed = edited_texts(files, removals);

    files = with_texts(files, removed);
    Edits prompts;
    for (const StackName& name : stacks) {
        if (name.group == Group::password) add_prompts(files.site(), name.read(files), removed, prompts);
    }
    keep_changes(prompts);
    Texts texts = edited_texts(files, prompts);
    files = with_texts(files, texts);
    for (const auto& [file, text] : removed) texts[file] = files.text(file).value_or("");
    return texts;
}

std::optional<LostCheck> find_lost_check(PamFiles& before, PamFiles after) {
    for (const StackName& name : whole_stacks(before)) {
        if (name.group != Group::auth && name.group != Group::password) continue;
        const PamStack old_stack = name.read(before);
        // A line with a named store counts too, since pam-auth-update removes ours whatever its options are.
        const PamRule* ours = first_rule(old_stack, is_crooked_rule);
        if (ours == nullptr) continue;
        const PamStack stack = name.read(after);
        const bool opens =
            name.group == Group::auth && !admits_wrong_password(old_stack) && admits_wrong_password(stack);
        if (opens || (!refuses_everyone(old_stack) && refuses_everyone(stack))) {
            return LostCheck{*ours, opens};
        }
    }
    return std::nullopt;
}

void require_no_lost_check(PamFiles& before, PamFiles after) {
    if (const auto lost = find_lost_check(before, std::move(after))) {
        refuse_edit(before.site(), lost->ours,
                    lost->lets_anyone_in ? "without this line, a wrong password would get in"
                                         : "without this line, no password would get in");
    }
}

}  // namespace crooked::tool
