// This file adds our lines to one of authselect's templates, so that they are right whichever features are
// selected. For each combination of the features that bear on a group, the template is turned into a plain
// stack, and the usual advice says what each line becomes. The results are then folded back into conditional
// lines.
#include <algorithm>

#include "base/error.h"
#include "pam_edit/advice.h"
#include "pam_edit/plans/profile_template.h"

namespace crooked::tool {
namespace {

using Fate = ProfileTemplate::Fate;
using Fates = std::vector<ProfileTemplate::Rendered>;
using Lines = std::vector<std::string>;

// A set of features: bit N stands for the Nth of a list.
using Combination = unsigned;

// The name under which libpam's reader is shown a template. No service has it, as it is not in lower case.
constexpr const char* template_file = "/etc/pam.d/TEMPLATE";

// What one line of the template becomes in each combination that reaches it: no lines, where it is dropped.
using Outcomes = std::map<Combination, Lines>;

// Returns an operator that includes a line in just the combinations that are mapped to true.
std::string include_operator(const std::map<Combination, bool>& wanted, const Lines& features) {
    const auto decides = [&](Combination mask) {
        std::map<Combination, bool> seen;
        return std::ranges::all_of(wanted, [&](const auto& one) {
            return seen.try_emplace(one.first & mask, one.second).first->second == one.second;
        });
    };
    Combination mask = (1U << features.size()) - 1;
    for (std::size_t i = 0; i < features.size(); ++i) {
        if (decides(mask & ~(1U << i))) mask &= ~(1U << i);
    }
    std::set<Combination> cases;
    for (const auto& [combination, is_wanted] : wanted) {
        if (is_wanted) cases.insert(combination & mask);
    }
    std::string condition;
    for (const Combination one : cases) {
        std::string terms;
        for (std::size_t i = 0; i < features.size(); ++i) {
            if ((mask & (1U << i)) == 0) continue;
            terms += concat(terms.empty() ? "" : " and ", (one & (1U << i)) != 0 ? "\"" : "not \"",
                            features[i], "\"");
        }
        condition +=
            concat(condition.empty() ? "" : " or ", cases.size() > 1 ? concat("(", terms, ")") : terms);
    }
    return concat(" {include if ", condition, "}");
}

// Returns the lines of the new template that give these outcomes.
Lines fold(const ProfileTemplate::Line& line, const Outcomes& outcomes, const Lines& features) {
    Lines folded;
    for (std::size_t place = 0;; ++place) {
        std::set<std::string> texts;  // that stand in this place; an empty one where the place is unfilled
        for (const auto& [combination, lines] : outcomes) {
            if (!lines.empty()) texts.insert(place < lines.size() ? lines[place] : "");
        }
        const bool varies = texts.size() > 1;
        texts.erase("");
        if (texts.empty()) return folded;
        for (const std::string& text : texts) {
            if (!varies) {
                folded.push_back(text == line.rule ? line.source : text + line.conditions);
                continue;
            }
            std::map<Combination, bool> wanted;
            for (const auto& [combination, lines] : outcomes) {
                wanted[combination] = place < lines.size() && lines[place] == text;
            }
            folded.push_back(text + include_operator(wanted, features));
        }
    }
}

class GroupRewrite {
  public:
    GroupRewrite(PamFiles& files, const ProfileTemplate& original, Group group)
        : files_(files), original_(original), group_(group) {}

    // Returns the new lines for each line that changes, by its index.
    std::map<std::size_t, Lines> changes() {
        const PamStack whole = stack_for(Fates(original_.lines().size()));
        const auto is_own_unix = [](const PamRule& rule) {
            return rule.file == template_file && is_unix_rule(rule);
        };
        if (std::ranges::none_of(whole, is_own_unix)) return {};
        for (const PamRule& rule : whole) require_plain(rule);
        find_features();
        for (Combination combination = 0; combination < 1U << features_.size(); ++combination) {
            try_with(combination);
        }

        std::map<std::size_t, Lines> folded;
        for (const std::size_t index : changed_) {
            folded[index] = fold(original_.lines()[index], outcomes_[index], features_);
        }
        return folded;
    }

  private:
    // A line that is not kept stays as an empty one, so that each rule has its number in the template.
    PamStack stack_for(const Fates& fates) {
        std::string text;
        for (std::size_t i = 0; i < fates.size(); ++i) {
            text += concat(fates[i].fate == Fate::kept ? original_.lines()[i].rule : "", "\n");
        }
        files_.suppose(template_file, text);
        PamStack stack = files_.read(template_file).rules[group_];
        for (PamRule& rule : stack) rule.found = true;  // a feature's module may be installed later
        return stack;
    }

    void require_plain(const PamRule& rule) const {
        if (rule.file != template_file) return;
        const auto head = std::span(rule.line.words).first(std::min<std::size_t>(3, rule.line.words.size()));
        const auto has_operator = [](const PamWord& word) {
            return word.text.find('{') != std::string::npos;
        };
        if (std::ranges::any_of(head, has_operator) || std::ranges::count(rule.line.source, '\n') > 1) {
            fail(Fault::refused, original_.file(), ":", std::to_string(rule.line.number),
                 ": this rule is continued, or has an operator in its control or module, so its jumps cannot "
                 "be followed; write it as one line for each case, or add the lines of pam_crooked(8) by "
                 "hand");
        }
    }

    void find_features() {
        constexpr std::size_t most_features = 14;  // the stock profiles have up to 9
        Features features;
        for (const ProfileTemplate::Line& line : original_.lines()) {
            std::string_view rest = line.rule;
            const std::string type = to_lower(take_word(rest));
            if (type.empty() || type.ends_with(group_ == Group::auth ? "auth" : "password")) {
                features.insert(line.features.begin(), line.features.end());
            }
        }
        if (features.size() > most_features) {
            fail(Fault::refused, original_.file(), " has more than ", std::to_string(most_features),
                 " features in one stack, which is too many to try; add the lines of pam_crooked(8) by hand");
        }
        features_.assign(features.begin(), features.end());
    }

    void try_with(Combination combination) {
        Features selected;
        for (std::size_t i = 0; i < features_.size(); ++i) {
            if ((combination & (1U << i)) != 0) selected.insert(features_[i]);
        }
        const Fates fates = original_.render_lines(selected);
        for (std::size_t i = 0; i < fates.size(); ++i) {
            if (fates[i].fate == Fate::kept) outcomes_[i][combination] = {original_.lines()[i].rule};
            if (fates[i].fate == Fate::dropped) outcomes_[i][combination] = {};
        }
        for (Edit& edit : add_our_lines(files_, group_, stack_for(fates), template_file)) {
            const auto index = static_cast<std::size_t>(edit.rule.line.number - 1);
            outcomes_[index][combination] = std::move(edit.lines);
            changed_.insert(index);
        }
    }

    PamFiles& files_;
    const ProfileTemplate& original_;
    Group group_;
    Lines features_;
    std::map<std::size_t, Outcomes> outcomes_;
    std::set<std::size_t> changed_;
};

}  // namespace

std::string with_our_lines(PamFiles files, const ProfileTemplate& original) {
    std::map<std::size_t, Lines> changes = GroupRewrite(files, original, Group::auth).changes();
    changes.merge(GroupRewrite(files, original, Group::password).changes());
    std::string text;
    for (std::size_t i = 0; i < original.lines().size(); ++i) {
        for (const std::string& line : changes.contains(i) ? changes[i] : Lines{original.lines()[i].source}) {
            text += line + "\n";
        }
    }
    return text;
}

}  // namespace crooked::tool
