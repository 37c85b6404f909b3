// This file matches the rules of a PAM stack before and after a change, and computes the length that each
// jump needs to reach its old target.

#include "pam_edit/jumps.h"

#include <algorithm>
#include <climits>
#include <tuple>

#include "host/tree_files.h"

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
        : site_(site), before_(std::move(before)), after_(std::move(after)) {
        // A rule's label goes on any lines of ours above it, so that a jump to pam_unix lands on our line.
        for (std::size_t i = 0; i < rules().size(); ++i) {
            listing_.place_label(after_.next_named(i));
            listing_.add_lines(1, rules()[i].depth);
        }
    }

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

    [[nodiscard]] int length_to(std::size_t index, const Target& target) const {
        const auto named = target.rule ? std::ranges::find(after_.names, target.rule) : after_.names.end();
        const auto label = static_cast<std::size_t>(named - after_.names.begin());
        const int length = listing_.jump_length(index, {label, target.overshoots ? 1 : 0});
        if (after_.target(index, length) == target) return length;
        refuse_edit(site_, rules()[index], "the rule that this jump lands on would be gone");
    }

    const Site& site_;
    NamedStack before_;
    NamedStack after_;
    Listing listing_;
};

}  // namespace

std::size_t Listing::add_lines(int count, int depth) {
    const std::size_t first = depths_.size();
    depths_.resize(first + static_cast<std::size_t>(count), depth);
    return first;
}

int Listing::jump_length(std::size_t from, Landing target) const {
    const std::size_t end = labels_.contains(target.index) ? labels_.at(target.index) : depths_.size();
    std::int64_t length = target.lacking;
    // A substack counts as one rule, so the lines inside it are not counted.
    for (std::size_t i = from + 1; i < end; ++i) length += depths_[i] == depths_[from] ? 1 : 0;
    return static_cast<int>(std::min<std::int64_t>(length, INT_MAX));
}

Edits jump_corrections(PamFiles& before, PamFiles& after, const Names& files_left_alone) {
    const Site& site = after.site();
    Edits edits;
    for (const StackName& name : whole_stacks(after)) {
        const StackChange change(site, name.read(before), name.read(after));
        for (std::size_t i = 0; i < change.rules().size(); ++i) {
            const PamRule& rule = change.rules()[i];
            if (rule.kind == PamRule::Kind::module &&
                !files_left_alone.contains(real_path(site, rule.file))) {
                add_edit(site, {rule, {change.corrected_line(i)}}, edits);
            }
        }
    }
    keep_changes(edits);
    return edits;
}

}  // namespace crooked::tool
