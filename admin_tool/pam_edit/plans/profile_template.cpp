// This file parses the operators in an authselect template, and evaluates their conditions for a set of
// features.

#include "pam_edit/plans/profile_template.h"

#include <algorithm>

#include "base/error.h"

namespace crooked::tool {
namespace {

bool take_prefix(std::string_view& rest, std::string_view prefix) {
    skip(rest, " \t");
    if (!rest.starts_with(prefix)) return false;
    rest.remove_prefix(prefix.size());
    return true;
}

// A condition such as `"a" and not ("b" or "c")`. As in authselect, "and" binds no tighter than "or": they
// are applied from left to right.
class Condition {
  public:
    Condition(std::string_view text, const Features& features) : rest_(text), features_(features) {}

    // Returns nothing if the text is not a valid condition.
    std::optional<bool> value() {
        const bool result = chain();
        return is_sound_ && take_prefix(rest_, "") && rest_.empty() ? std::optional(result) : std::nullopt;
    }

  private:
    bool chain() {
        for (bool result = operand();;) {
            if (take_prefix(rest_, "and")) {
                result = operand() && result;
            } else if (take_prefix(rest_, "or")) {
                result = operand() || result;
            } else {
                return result;
            }
        }
    }

    bool operand() {
        constexpr int most_operands = 1000;  // which also bounds the recursion
        is_sound_ = is_sound_ && ++operands_ < most_operands;
        if (!is_sound_) return false;
        if (take_prefix(rest_, "not")) return !operand();
        if (take_prefix(rest_, "(")) {
            const bool result = chain();
            is_sound_ = is_sound_ && take_prefix(rest_, ")");
            return result;
        }
        is_sound_ = take_prefix(rest_, "\"") && rest_.find('"') != std::string_view::npos;
        return features_.contains(std::string(take_until(rest_, '"')));
    }

    std::string_view rest_;
    const Features& features_;
    int operands_ = 0;
    bool is_sound_ = true;
};

// Replaces each operator of a line with what `replace` makes of the text between its braces.
template <typename Replace>
std::string with_operators_replaced(std::string_view line, const Replace& replace) {
    const auto keywords = {"if ", "include if ", "exclude if ", "continue if ", "stop if ", "imply "};
    std::string text;
    for (std::size_t close = line.find('}'); close != std::string_view::npos; close = line.find('}')) {
        const std::size_t open = line.rfind('{', close);
        const std::string_view inside =
            open == std::string_view::npos ? "" : line.substr(open + 1, close - open - 1);
        if (std::ranges::any_of(keywords, [&](const char* word) { return inside.starts_with(word); })) {
            text += concat(line.substr(0, open), replace(inside));
        } else {
            text += line.substr(0, close + 1);
        }
        line.remove_prefix(close + 1);
    }
    text += line;
    return text.substr(0, text.find_last_not_of(" \t") + 1);
}

}  // namespace

ProfileTemplate::ProfileTemplate(std::string file, std::string_view text) : file_(std::move(file)) {
    while (!text.empty()) {
        Line& line = lines_.emplace_back();
        line.source = take_until(text, '\n');
        line.rule = with_operators_replaced(line.source, [&](std::string_view inside) -> std::string {
            if (inside.starts_with("if ")) return concat("{", inside, "}");
            line.conditions += concat(" {", inside, "}");
            for (take_until(inside, '"'); !inside.empty(); take_until(inside, '"')) {
                line.features.emplace(take_until(inside, '"'));
            }
            return {};
        });
    }
}

std::vector<ProfileTemplate::Rendered> ProfileTemplate::render_lines(Features features) const {
    std::vector<Rendered> rendered;
    const auto holds = [&](std::string_view text) {
        const auto value = Condition(text, features).value();
        if (!value) {
            fail(Fault::refused, file_, ":", std::to_string(rendered.size() + 1),
                 ": cannot read the condition ", text);
        }
        return *value;
    };
    bool has_ended = false;
    for (const Line& line : lines_) {
        Fate fate = has_ended ? Fate::unreached : Fate::kept;
        std::string text = with_operators_replaced(line.source, [&](std::string_view rest) -> std::string {
            if (fate != Fate::kept) return {};
            if (take_prefix(rest, "if ")) {
                const bool is_true = holds(take_until(rest, ':'));
                const std::string_view if_true = take_until(rest, '|');
                return std::string(is_true ? if_true : rest);
            }
            const std::string_view keyword = take_word(rest);
            const std::string_view implied = keyword == "imply" ? take_word(rest) : "";
            take_prefix(rest, "if ");
            const bool is_true = holds(rest);
            if (is_true && implied.size() > 2) features.emplace(implied.substr(1, implied.size() - 2));
            has_ended = keyword == (is_true ? "stop" : "continue");
            if (keyword != (is_true ? "include" : "exclude")) fate = Fate::dropped;
            return {};
        });
        rendered.push_back({fate, std::move(text)});
    }
    return rendered;
}

std::string ProfileTemplate::render(const Features& features) const {
    std::string text;
    for (const Rendered& line : render_lines(features)) {
        if (line.fate == Fate::kept) text += line.text + "\n";
    }
    return text;
}

}  // namespace crooked::tool
