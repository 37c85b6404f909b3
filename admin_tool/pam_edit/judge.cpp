// This file tests a PAM stack for each way in which our line can be missing or misplaced, the most serious
// first, and describes the first that applies. It also finds the line that makes a stack refuse every
// password.

#include "pam_edit/judge.h"

#include <algorithm>

#include "host/stack/pam_flow.h"
#include "host/stack/pam_walk.h"

namespace crooked::tool {
namespace {

std::string named(const Site& site, const PamRule& rule) {
    return concat(module_name(rule), " at ", where(site, rule));
}

std::string short_name(const PamRule& rule) {
    const std::string_view name = module_name(rule);
    return std::string(name.substr(0, name.rfind('.')));
}

std::optional<RuleFinding> judge_bypass(const Site& site, const PamStack& stack, const PamRule* ours,
                                        const PamRule& unix_rule) {
    const std::string name = short_name(unix_rule);
    if (ours != nullptr && &unix_rule < ours && locks_out_enrolled(stack)) {
        return RuleFinding{"service-locks-out", &unix_rule,
                           concat("an enrolled account is refused with the right password, because ", name,
                                  " checks it here, above pam_crooked at ", where(site, *ours))};
    }
    if (!falls_through_to_unix(stack)) return std::nullopt;
    if (ours == nullptr) {
        return RuleFinding{"service-unprotected", &unix_rule, name + " runs without pam_crooked"};
    }
    return RuleFinding{"service-falls-through", ours,
                       concat("a password that pam_crooked refuses can fall through to ", name, " at ",
                              where(site, unix_rule))};
}

std::optional<RuleFinding> judge_change(const PamStack& stack, const PamRule* ours,
                                        const PamRule& unix_rule) {
    const FindingKind kind = "password-unprotected";
    if (ours == nullptr) {
        return RuleFinding{
            kind, &unix_rule,
            "a password change here writes a Unix hash, which takes the account out of crooked"};
    }
    if (runs_unix_after_success(stack)) {
        return RuleFinding{
            kind, ours,
            short_name(unix_rule) +
                " can run although pam_crooked changes the password, and so takes the account out of "
                "crooked"};
    }
    for (const PamRule& rule : stack) {
        if (is_unix_rule(rule) && !argument(rule, "use_authtok") && !argument(rule, "use_first_pass")) {
            return RuleFinding{kind, &rule,
                               concat("after a refused change, ", short_name(rule),
                                      " asks again and takes the account out of crooked")};
        }
    }
    return std::nullopt;
}

// Returns what is wrong with the way that a rule is written, if anything is.
std::optional<std::string> what_is_broken(const PamStack& stack, std::size_t index) {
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

std::optional<RuleFinding> judge(const Site& site, Group group, const PamStack& stack) {
    const PamRule* ours = first_rule(stack, is_system_rule);
    const PamRule* unix_rule = first_rule(stack, is_unix_rule);
    if (unix_rule == nullptr) return std::nullopt;
    auto finding = group == Group::auth ? judge_bypass(site, stack, ours, *unix_rule)
                                        : judge_change(stack, ours, *unix_rule);
    if (finding || ours == nullptr) return finding;

    const Differences differences = compare_with_unix(stack);
    if (differences.skipped != nullptr) {
        return RuleFinding{"service-skips-rule", ours,
                           concat("an enrolled account skips ", named(site, *differences.skipped),
                                  ", which others must pass")};
    }
    if (locks_out_enrolled(stack)) {
        return RuleFinding{
            "service-locks-out", ours,
            admits_enrolled(stack)
                ? "an enrolled account can be refused with the right password, where others are not"
                : "an enrolled account is refused with the right password"};
    }
    if (differences.admits) {
        return RuleFinding{"service-skips-rule", ours,
                           "an enrolled account gets in where others are refused"};
    }
    if (differences.added != nullptr) {
        return RuleFinding{
            "service-adds-rule", ours,
            concat("an enrolled account runs ", named(site, *differences.added), ", which others skip"),
            Severity::warning};
    }
    if (locks_out_others(stack)) {
        return RuleFinding{"service-refuses-others", ours,
                           "an account that is not enrolled is refused with the right password",
                           Severity::warning};
    }
    return std::nullopt;
}

std::string where(const Site& site, const PamRule& rule) {
    return concat(site.root(), rule.file, ":", std::to_string(rule.line.number));
}

std::optional<RuleFinding> explain_refusal(PamFiles& files, const PamStack& stack) {
    const FindingKind kind = "service-refuses-all";
    const std::string problem = "no password gets through this stack";
    for (std::size_t i = 0; i < stack.size(); ++i) {
        if (const auto cause = what_is_broken(stack, i)) {
            return RuleFinding{kind, &stack[i], concat(problem, ": ", *cause),
                               severity_of_broken_line(files, stack[i])};
        }
    }
    if (!is_closed_by_us(stack)) return std::nullopt;
    return RuleFinding{kind, first_rule(stack, is_crooked_rule),
                       problem + ", although one would without this line"};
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
    return std::ranges::any_of(split.lines, [](const PamLine& line) {
        return line.words.size() > 2 && mentions(line.words[2].text, "pam_crooked.so");
    });
}

}  // namespace crooked::tool
