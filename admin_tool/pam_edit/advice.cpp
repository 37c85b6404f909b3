// This file rewrites PAM stacks so that our line stands above pam_unix, recomputes their jumps, and checks
// the result against every service that shares the changed lines.

#include "pam_edit/advice.h"

#include <algorithm>
#include <set>

#include "host/stack/pam_flow.h"
#include "host/tree_files.h"
#include "pam_edit/judge.h"
#include "pam_edit/jumps.h"
#include "pam_edit/unix_options.h"

namespace crooked::tool {
namespace {

using Places = std::set<Place>;

Places password_lines(const Site& site, const PamStack& stack) {
    Places places;
    for (const PamRule& rule : stack) {
        if (is_unix_rule(rule) || is_system_rule(rule)) places.insert(place_of(site, rule));
    }
    return places;
}

bool overlap(const Places& some, const Places& others) {
    return std::ranges::any_of(some, [&](const Place& place) { return others.contains(place); });
}

bool is_counting_permit(const PamRule& rule) {
    return rule.kind == PamRule::Kind::module && rule.found && module_name(rule) == "pam_permit.so" &&
           rule.control.on(result::success) == action::ok;
}

bool every_failure_counts(const Control& control) {
    for (int code = 1; code < result::count; ++code) {
        const bool is_failure = code != result::ignore && code != result::new_authtok_reqd;
        if (is_failure && control.on(code) != action::bad && control.on(code) != action::die) return false;
    }
    return true;
}

// Rewrites one stack so that our line stands above each pam_unix line and nowhere else. `open` holds the
// lines that may be changed.
class Rewrite {
  public:
    Rewrite(PamFiles& files, Group group, const PamStack& stack, const Places& open)
        : files_(files), group_(group), stack_(stack), type_(group == Group::auth ? "auth" : "password") {
        for (const PamRule& rule : stack) open_.push_back(open.contains(place_of(files.site(), rule)));
        for (std::size_t i = 0; i < stack.size(); ++i) {
            // The label of a pam_unix rule goes on our line above it, whether that line is old or new.
            listing_.place_label(i);
            if (guards_next(i)) listing_.place_label(i + 1);
            if (needs_our_line(i)) listing_.add_lines(1, stack[i].depth);
            positions_.push_back(listing_.add_lines(is_removed(i) ? 0 : 1 + lines_below(i), stack[i].depth));
        }
    }

    // Returns an edit for each rule, even for one that stays as it is.
    [[nodiscard]] std::vector<Edit> edits() const {
        std::vector<Edit> all;
        for (std::size_t i = 0; i < stack_.size(); ++i) {
            if (stack_[i].kind != PamRule::Kind::substack) all.push_back({stack_[i], lines(i)});
        }
        return all;
    }

  private:
    [[nodiscard]] std::vector<std::string> lines(std::size_t index) const {
        if (is_removed(index)) return {};
        const PamRule& rule = stack_[index];
        Spelling line(rule.line);
        if (guards_next(index) && open_[index]) return {our_line(index + 1, rule)};
        if (rule.control != Control()) line.change_jumps([&](int jump) { return moved(index, jump); });
        if (!is_open_unix(index)) return {line.text()};

        if (group_ == Group::password && !argument(rule, "use_authtok")) line.set_argument("use_authtok");
        std::vector<std::string> written{line.text()};
        if (needs_our_line(index)) written.insert(written.begin(), our_line(index, model()));
        if (lines_below(index) == 2) written.push_back(type_ + " [default=1] pam_permit.so");
        if (lines_below(index) >= 1) written.push_back(type_ + " required pam_permit.so");
        return written;
    }

    [[nodiscard]] const PamRule* next_of(std::size_t index) const {
        return index + 1 < stack_.size() && stack_[index + 1].depth == stack_[index].depth
                   ? &stack_[index + 1]
                   : nullptr;
    }
    [[nodiscard]] bool guards_next(std::size_t index) const {
        return is_system_rule(stack_[index]) && next_of(index) != nullptr && is_unix_rule(stack_[index + 1]);
    }
    [[nodiscard]] bool is_open_unix(std::size_t index) const {
        return open_[index] && is_unix_rule(stack_[index]);
    }
    [[nodiscard]] bool needs_our_line(std::size_t index) const {
        return is_open_unix(index) && (index == 0 || !guards_next(index - 1));
    }
    [[nodiscard]] bool is_removed(std::size_t index) const {
        return open_[index] && is_system_rule(stack_[index]) && !guards_next(index);
    }

    // Returns how many pam_permit lines go below a pam_unix rule. Our success has to jump over pam_unix, and
    // libpam does not count a jump as a success. So where pam_unix's success counted, ours lands on a
    // pam_permit, which counts. If pam_unix's failure is ignored, a second line keeps that failure away from
    // the first.
    [[nodiscard]] int lines_below(std::size_t index) const {
        const PamRule& rule = stack_[index];
        if (!is_open_unix(index) || rule.control.on(result::success) != action::ok) return 0;
        if (next_of(index) != nullptr && next_of(index)->file == rule.file &&
            is_counting_permit(*next_of(index))) {
            return 0;
        }
        return every_failure_counts(rule.control) ? 1 : 2;
    }

    // Returns the length that a jump from this rule must have in the new stack.
    [[nodiscard]] int moved(std::size_t from, int jump) const {
        return listing_.jump_length(positions_[from], landing(stack_, from, jump));
    }

    // Returns the rule on which a new line of ours is based. A line of ours that is moved
    // keeps its options.
    [[nodiscard]] PamRule model() const {
        for (std::size_t i = 0; i < stack_.size(); ++i) {
            if (is_removed(i)) return stack_[i];
        }
        PamRule ours;
        ours.line.words = {{type_, type_}, {}, {"pam_crooked.so", " pam_crooked.so"}};
        return ours;
    }

    [[nodiscard]] std::string our_line(std::size_t unix_index, const PamRule& ours) const {
        const PamRule& unix_rule = stack_[unix_index];
        const int theirs = unix_rule.control.on(result::success);
        const long jump = theirs > 0 ? 1L + moved(unix_index, theirs) : std::max(1, lines_below(unix_index));
        const std::string control = concat("success=", theirs == action::done ? "done" : std::to_string(jump),
                                           " user_unknown=ignore module_unknown=ignore default=bad");
        Spelling line(ours.line);
        if (Control(control) != ours.control) {
            line.set_control(control);
            // Where pam_unix's failure is ignored, a program sees pam_deny's code, which this option copies.
            // Where it counts, a program sees pam_unix's own codes, which are ours without the option.
            if (!every_failure_counts(unix_rule.control)) line.set_argument("stock_codes");
        }
        for (const LostOption& option : lost_options(files_, group_, stack_, unix_rule, ours)) {
            for (const std::string& word : option.ours) line.set_argument(word);
        }
        return line.text();
    }

    PamFiles& files_;
    Group group_;
    const PamStack& stack_;
    std::string type_;
    std::vector<bool> open_;
    Listing listing_;
    std::vector<std::size_t> positions_;  // of each rule in the listing
};

std::vector<Control> controls(const Edit& edit) {
    std::vector<Control> list;
    for (const PamLine& line : split_pam_file(edit.replacement(), Release::since_1_6).lines) {
        list.emplace_back(line.words.size() > 1 ? line.words[1].text : "");
    }
    return list;
}

// Returns nothing if two stacks need different changes to one line.
std::optional<Edits> rewrite_all(PamFiles& files, Group group, const Stacks& stacks, const Places& open,
                                 const Names& unsound) {
    const Site& site = files.site();
    Edits edits;
    // Lines that differ only in our options are left to the finding for those.
    const auto conflicts = [&](const Edit& edit) {
        const auto first = edits.find(place_of(site, edit.rule));
        return first != edits.end() && controls(first->second) != controls(edit);
    };
    for (const auto& [service, stack] : stacks) {
        if (!unsound.contains(service) && !overlap(password_lines(site, stack), open)) continue;
        for (const Edit& edit : Rewrite(files, group, stack, open).edits()) {
            if (conflicts(edit)) return std::nullopt;
            edits.try_emplace(place_of(site, edit.rule), edit);
        }
    }
    keep_changes(edits);
    // A stack that the edits were not made for may include a line that they change.
    for (const auto& [service, stack] : stacks) {
        if (std::ranges::any_of(Rewrite(files, group, stack, open).edits(), conflicts)) return std::nullopt;
    }
    return edits;
}

bool are_sound(PamFiles files, Group group, const Names& services) {
    return std::ranges::none_of(services, [&](const std::string& service) {
        return judge(files.site(), group, files.read(service).rules[group]).has_value();
    });
}

}  // namespace

std::vector<Edit> add_our_lines(PamFiles& files, Group group, const PamStack& stack,
                                const std::string& file) {
    Places open = password_lines(files.site(), stack);
    std::erase_if(open, [&](const Place& place) { return place.first != real_path(files.site(), file); });
    std::vector<Edit> edits = Rewrite(files, group, stack, open).edits();
    std::erase_if(edits, [&](const Edit& edit) {
        return edit.rule.file != file || edit.rule.kind != PamRule::Kind::module || !edit.changes_line();
    });
    return edits;
}

std::optional<Edits> advise(PamFiles& files, Group group, const Stacks& stacks, const Names& all_unsound,
                            const std::string& unsound) {
    Names related{unsound};
    Places lines = password_lines(files.site(), stacks.at(unsound));
    for (std::size_t known = 0; known != related.size();) {
        known = related.size();
        for (const std::string& service : all_unsound) {
            Places own = password_lines(files.site(), stacks.at(service));
            if (!overlap(own, lines)) continue;
            related.insert(service);
            lines.merge(own);
        }
    }

    // The first attempt leaves alone the lines that a sound stack uses. The second may change those too.
    Places fewer = lines;
    Names to_be_sound = related;
    for (const auto& [service, stack] : stacks) {
        if (judge(files.site(), group, stack) || refuses_everyone(stack)) continue;
        to_be_sound.insert(service);
        for (const Place& line : password_lines(files.site(), stack)) fewer.erase(line);
    }
    for (const Places& open : {fewer, lines}) {
        auto edits = rewrite_all(files, group, stacks, open, related);
        if (edits && are_sound(with_texts(files, edited_texts(files, *edits)), group, to_be_sound)) {
            return edits;
        }
    }
    return std::nullopt;
}

}  // namespace crooked::tool
