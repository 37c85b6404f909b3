#include "stack_advice/jumps.h"

#include <algorithm>
#include <tuple>

#include "base/error.h"
#include "stack/pam_flow.h"
#include "stack/pam_walk.h"
#include "stack/root_files.h"

namespace crooked::tool {
namespace {

// This names a rule in a way that survives added and removed lines: its file, its module, and how many rules
// above it have the same two.
using RuleName = std::tuple<std::string, std::string, int>;

// Our own rules have no name. Nor has a pam_permit right below one, since it was added with our line.
std::vector<std::optional<RuleName>> rule_names(const PamStack& stack) {
    std::vector<std::optional<RuleName>> names;
    std::map<std::pair<std::string, std::string>, int> seen;
    for (const PamRule& rule : stack) {
        const bool is_below_ours = !names.empty() && !names.back();
        if (is_system_rule(rule) || (is_below_ours && module_name(rule) == "pam_permit.so")) {
            names.emplace_back();
        } else {
            names.emplace_back(RuleName{rule.file, rule.module, seen[{rule.file, rule.module}]++});
        }
    }
    return names;
}

struct NamedStack {
    explicit NamedStack(PamStack stack) : rules(std::move(stack)), names(rule_names(rules)) {}

    // Returns the rule that a jump reaches, or nothing for the end of the stack, and how far the jump
    // overshoots that end. A jump to our line counts as one to the rule below it, for which we stand in.
    [[nodiscard]] std::pair<std::optional<RuleName>, int> target(std::size_t from, int jump) const {
        auto [index, lacking] = landing(rules, from, jump);
        while (index < rules.size() && !names[index]) ++index;
        return {index < rules.size() ? names[index] : std::nullopt, lacking};
    }

    PamStack rules;
    std::vector<std::optional<RuleName>> names;
};

// Returns the line of the rule at `index` in `after`, with each jump aimed at the target that it had in
// `before`.
std::string corrected_line(const Site& site, const NamedStack& before, const NamedStack& after,
                           std::size_t index) {
    const PamRule& rule = after.rules[index];
    Spelling line(rule.line);
    const auto old_name = std::ranges::find(before.names, after.names[index]);
    if (old_name == before.names.end()) return line.text();
    const auto old_index = static_cast<std::size_t>(old_name - before.names.begin());

    line.change_jumps([&](int jump) {
        int code = 0;
        while (code < result::count && rule.control.on(code) != jump) ++code;
        const int old_jump = code < result::count ? before.rules[old_index].control.on(code) : 0;
        if (old_jump <= 0) return jump;
        const auto wanted = before.target(old_index, old_jump);
        // A jump that overshot the end failed the stack, and one that still does so needs no change.
        if (const auto now = after.target(index, jump);
            now == wanted || (now.second > 0 && wanted.second > 0))
            return jump;
        if (wanted.second > 0) return static_cast<int>(after.rules.size());
        // The shortest jump that fits lands on our line, and not on the pam_unix below it.
        for (int length = 0; length <= std::ssize(after.rules); ++length) {
            if (after.target(index, length) == wanted) return length;
        }
        refuse_edit(site, rule, "the rule that this jump lands on would be gone");
    });
    return line.text();
}

}  // namespace

Edits jump_corrections(PamFiles& before, PamFiles& after, const Names& files_left_alone) {
    const Site& site = after.site();
    EditsByLine edits(site);
    for (const std::string& service : whole_services(after)) {
        PamService old_service = before.read(service);
        for (auto& [group, stack] : after.read(service).rules) {
            const NamedStack old_stack(std::move(old_service.rules[group]));
            const NamedStack new_stack(std::move(stack));
            for (std::size_t i = 0; i < new_stack.rules.size(); ++i) {
                const PamRule& rule = new_stack.rules[i];
                if (rule.kind != PamRule::Kind::module || !new_stack.names[i] ||
                    files_left_alone.contains(real_path(site, rule.file))) {
                    continue;
                }
                if (!edits.add(rule, {corrected_line(site, old_stack, new_stack, i)})) {
                    refuse_edit(site, rule,
                                "this jump would need another length in some services than in others");
                }
            }
        }
    }
    return edits.changes();
}

void require_no_stack_closed(PamFiles& before, PamFiles after) {
    for (const std::string& service : whole_services(after)) {
        for (const Group group : {Group::auth, Group::password}) {
            const PamStack stack = after.read(service).rules[group];
            const auto unix_rule = std::ranges::find_if(stack, is_unix_rule);
            if (unix_rule != stack.end() && refuses_everyone(stack) &&
                !refuses_everyone(before.read(service).rules[group])) {
                refuse_edit(
                    after.site(), *unix_rule,
                    concat("without pam_crooked, no password would get through the service ", service));
            }
        }
    }
}

}  // namespace crooked::tool
