#include "stack_advice/removal.h"

#include <algorithm>

#include "base/error.h"
#include "stack/pam_flow.h"
#include "stack/pam_walk.h"
#include "stack/root_files.h"
#include "stack_advice/edits.h"
#include "stack_advice/judge.h"
#include "stack_advice/service_list.h"

namespace crooked::tool {
namespace {

// The edits so far, by file and offset, since many stacks share a line.
using EditsByLine = std::map<std::pair<std::string, std::size_t>, Edit>;

[[noreturn]] void refuse(const Site& site, const PamRule& rule, std::string_view reason) {
    fail(Fault::refused, where(site, rule), ": ", reason,
         ", so nothing was changed; edit that service by hand first");
}

// Returns the services that no other includes. A file that is included may be only a part of a stack.
Names whole_services(PamFiles& files) {
    Names names = service_names(files.site());
    Names included;
    for (const std::string& name : names) {
        for (const std::string& file : files.read(name).includes) included.insert(file);
    }
    std::erase_if(names, [&](const std::string& name) { return included.contains(files.read(name).file); });
    return names;
}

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

Edits changing(const EditsByLine& all) {
    Edits edits;
    for (const auto& [place, edit] : all) {
        if (edit.lines != std::vector{Spelling(edit.line).text()}) edits.push_back(edit);
    }
    return edits;
}

Edits removal_edits(PamFiles& files, const Names& services) {
    EditsByLine all;
    for (const std::string& name : services) {
        for (const auto& [group, stack] : files.read(name).rules) {
            for (std::size_t i = 0; i < stack.size(); ++i) {
                const PamRule& rule = stack[i];
                if (rule.kind != PamRule::Kind::module) continue;
                const Edit edit{rule.file, rule.line, lines_without_us(stack, i)};
                const std::pair place(real_path(files.site(), rule.file), rule.line.offset);
                if (all.try_emplace(place, edit).first->second.lines != edit.lines) {
                    refuse(files.site(), rule,
                           "this jump passes over pam_crooked in some services and not in others");
                }
            }
        }
    }
    return changing(all);
}

void require_another_judge(PamFiles& before, PamFiles& after, const std::string& service) {
    for (const auto& [group, stack] : before.read(service).rules) {
        const PamRule* ours = first_rule(stack, is_system_rule);
        if (ours == nullptr || (group != Group::auth && group != Group::password)) continue;
        if (first_rule(stack, is_unix_rule) == nullptr) {
            refuse(before.site(), *ours, "this stack has no pam_unix to take the place of pam_crooked");
        }
        if (group == Group::auth && !admits_wrong_password(stack) &&
            admits_wrong_password(after.read(service).rules[group])) {
            refuse(before.site(), *ours, "without this line, a wrong password would get in");
        }
    }
}

// Debian's common-password is mended even if our line was deleted from it by hand.
Edits prompt_edits(PamFiles& files, const Names& services, const Names& edited_files) {
    EditsByLine all;
    for (const std::string& name : services) {
        const PamStack stack = files.read(name).rules[Group::password];
        for (const PamRule& rule : stack) {
            const bool was_ours =
                edited_files.contains(rule.file) || rule.file == "/etc/pam.d/common-password";
            if (!was_ours || rule.kind != PamRule::Kind::module || follows_prompt(stack, rule)) continue;
            Spelling line(rule.line);
            line.remove_argument("use_authtok");
            line.remove_argument("use_first_pass");
            all.try_emplace({real_path(files.site(), rule.file), rule.line.offset},
                            Edit{rule.file, rule.line, {line.text()}});
        }
    }
    return changing(all);
}

}  // namespace

std::map<std::string, std::string> without_our_lines(PamFiles files) {
    const Names services = whole_services(files);
    const Edits removals = removal_edits(files, services);
    PamFiles after = with_edits(files, removals);
    for (const std::string& service : services) require_another_judge(files, after, service);

    Names edited_files;
    for (const Edit& edit : removals) edited_files.insert(edit.file);
    const Edits prompts = prompt_edits(after, services, edited_files);
    after = with_edits(after, prompts);
    for (const Edit& edit : prompts) edited_files.insert(edit.file);

    std::map<std::string, std::string> texts;
    for (const std::string& file : edited_files) texts[file] = after.text(file).value_or("");
    return texts;
}

}  // namespace crooked::tool
