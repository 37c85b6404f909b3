// This file matches the rules of a PAM stack before and after a change, and computes the length that each
// jump needs to reach its old target.

#include "pam_edit/jumps.h"

#include <algorithm>
#include <tuple>

#include "host/stack/pam_flow.h"
#include "host/stack/pam_walk.h"
#include "host/stack/root_files.h"

namespace crooked::tool {
namespace {

// A RuleName identifies a rule across edits, by its file, its module, and the number of earlier rules that
// have the same file and module.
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

struct Target {
    std::optional<RuleName> rule;  // nothing for the end of the stack
    bool overshoots;               // a jump past the end fails the stack

    bool operator==(const Target&) const = default;
};

struct NamedStack {
    explicit NamedStack(PamStack stack) : rules(std::move(stack)), names(rule_names(rules)) {}

    [[nodiscard]] std::size_t next_named(std::size_t index) const {
        while (index < rules.size() && !names[index]) ++index;
        return index;
    }

    // A jump that lands on our line counts as landing on the next rule that is not ours, normally pam_unix.
    [[nodiscard]] Target target(std::size_t from, int jump) const {
        const Landing landed = landing(rules, from, jump);
        const std::size_t index = next_named(landed.index);
        return {index < rules.size() ? names[index] : std::nullopt, landed.lacking > 0};
    }

    PamStack rules;
    std::vector<std::optional<RuleName>> names;
};

// One stack, before and after the manager has changed it.
class StackChange {
  public:
    StackChange(const Site& site, PamStack before, PamStack after)
        : site_(site), before_(std::move(before)), after_(std::move(after)) {}

    [[nodiscard]] const PamStack& rules() const { return after_.rules; }

    // Returns a rule's line, with each jump aimed at the target that it had before.
    [[nodiscard]] std::string corrected_line(std::size_t index) const {
        Spelling line(rules()[index].line);
        line.change_jumps([&](int jump) {
            const auto wanted =
                after_.names[index] ? lost_target(index, jump) : target_lost_by_us(index, jump);
            return wanted ? length_to(index, *wanted) : jump;
        });
        return line.text();
    }

  private:
    // Returns the target that a jump had, or nothing if it still has that target or is new.
    [[nodiscard]] std::optional<Target> lost_target(std::size_t index, int jump) const {
        const std::size_t old_index = index_before(index);
        int code = 0;
        while (code < result::count && rules()[index].control.on(code) != jump) ++code;
        if (old_index == before_.rules.size() || code == result::count) return std::nullopt;
        const int old_jump = before_.rules[old_index].control.on(code);
        if (old_jump <= 0) return std::nullopt;
        const Target old_target = before_.target(old_index, old_jump);
        return old_target == after_.target(index, jump) ? std::nullopt : std::optional(old_target);
    }

    // Returns this rule's index in the old stack, or the old stack's size if the rule is new.
    [[nodiscard]] std::size_t index_before(std::size_t index) const {
        const PamRule& rule = rules()[index];
        std::size_t old = 0;
        for (; old < before_.rules.size(); ++old) {
            const PamRule& old_rule = before_.rules[old];
            if (before_.names[old] == after_.names[index] && old_rule.file == rule.file &&
                old_rule.module == rule.module) {
                break;
            }
        }
        return old;
    }

    // Our own jump goes where the success of the pam_unix below it goes, so the two are corrected together.
    [[nodiscard]] std::optional<Target> target_lost_by_us(std::size_t index, int jump) const {
        const std::size_t below = after_.next_named(index);
        if (below == rules().size() || !is_unix_rule(rules()[below])) {
            // Our rules have no names, so we can tell which one this was only if the stack has no other.
            const bool is_alone = std::ranges::count(after_.names, std::optional<RuleName>()) == 1;
            return is_alone ? lost_target(index, jump) : std::nullopt;
        }
        const int unix_jump = rules()[below].control.on(result::success);
        if (unix_jump <= 0 || after_.target(below, unix_jump) != after_.target(index, jump)) {
            return std::nullopt;
        }
        return lost_target(below, unix_jump);
    }

    // Returns the shortest jump that reaches the target, so that a jump to pam_unix lands on our line above
    // it.
    [[nodiscard]] int length_to(std::size_t index, const Target& target) const {
        for (int length = 0; length <= std::ssize(rules()); ++length) {
            if (after_.target(index, length) == target) return length;
        }
        refuse_edit(site_, rules()[index], "the rule that this jump lands on would be gone");
    }

    const Site& site_;
    NamedStack before_;
    NamedStack after_;
};

}  // namespace

Edits jump_corrections(PamFiles& before, PamFiles& after, const Names& files_left_alone) {
    const Site& site = after.site();
    EditsByLine edits(site);
    for (const StackName& name : whole_stacks(after)) {
        const StackChange change(site, name.read(before), name.read(after));
        for (std::size_t i = 0; i < change.rules().size(); ++i) {
            const PamRule& rule = change.rules()[i];
            if (rule.kind != PamRule::Kind::module || files_left_alone.contains(real_path(site, rule.file))) {
                continue;
            }
            if (!edits.add(rule, {change.corrected_line(i)})) {
                refuse_edit(site, rule,
                            "this jump would need another length in some services than in others");
            }
        }
    }
    return edits.changes();
}

}  // namespace crooked::tool
