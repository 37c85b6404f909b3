// This file finds the line that makes a PAM stack refuse every password, and rates how serious that is.

#include "pam_edit/defects.h"

#include <algorithm>

#include "host/stack/pam_flow.h"
#include "host/stack/pam_walk.h"

namespace crooked::tool {
namespace {

// Returns what is wrong with the way that a rule is written, if anything is.
std::optional<std::string> defect(const PamStack& stack, std::size_t index) {
    const PamRule& rule = stack[index];
    const int on_success = rule.control.on(result::success);
    if (rule.kind == PamRule::Kind::substack) return std::nullopt;
    if (rule.kind != PamRule::Kind::module) return "libpam cannot make sense of this line";
    if (rule.control == Control()) return "libpam cannot make sense of this control";
    if (!rule.found && !is_crooked_rule(rule) && rule.control.on(result::module_unknown) != action::ignore) {
        return concat("there is no module ", rule.module);
    }
    if (on_success > 0 && landing(stack, index, on_success).lacking > 0) {
        return "this jump leads past the end of the stack";
    }
    return std::nullopt;
}

// Returns whether a password would get in if our rules were gone or, where they stand alone, had the plainest
// control.
bool is_closed_by_us(PamStack stack) {
    if (first_rule(stack, is_unix_rule) != nullptr) {
        std::erase_if(stack, is_crooked_rule);
        return admits_others(stack);
    }
    for (PamRule& rule : stack) {
        if (is_crooked_rule(rule)) rule.control = Control("required");
    }
    return !refuses_everyone(stack);
}

}  // namespace

std::optional<Flaw> explain_refusal(PamFiles& files, const PamStack& stack) {
    const std::string kind = "service-refuses-all";
    const std::string problem = "no password gets through this stack";
    for (std::size_t i = 0; i < stack.size(); ++i) {
        if (const auto cause = defect(stack, i)) {
            return Flaw{kind, &stack[i], concat(problem, ": ", *cause),
                        severity_of_broken_line(files, stack[i])};
        }
    }
    if (!is_closed_by_us(stack)) return std::nullopt;
    return Flaw{kind, first_rule(stack, is_crooked_rule), problem + ", although one would without this line"};
}

Severity severity_of_broken_line(PamFiles& files, const PamRule& rule) {
    const std::string_view name = std::string_view(rule.file).substr(rule.file.rfind('/') + 1);
    const bool is_shared =
        name == "other" || name.starts_with("common-") || name == "system-auth" || name == "password-auth";
    // Adding our line by hand can spoil the lines around it, but cannot make another module go missing.
    const bool lacks_module = rule.kind == PamRule::Kind::module && !rule.found && !is_crooked_rule(rule);
    return is_shared || (!lacks_module && names_our_module(files, rule.file)) ? Severity::error
                                                                              : Severity::note;
}

bool names_our_module(PamFiles& files, const std::string& file) {
    const PamLines split = split_pam_file(files.text(file).value_or(""), files.libpam().release);
    return std::any_of(split.lines.begin(), split.lines.end(), [](const PamLine& line) {
        return line.words.size() > 2 && line.words[2].text.ends_with("pam_crooked.so");
    });
}

}  // namespace crooked::tool
