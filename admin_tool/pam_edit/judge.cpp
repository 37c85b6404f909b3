// This file tests a PAM stack for each way in which our line can be missing or misplaced, the most serious
// first, and describes the first flaw that it finds.

#include "pam_edit/judge.h"

#include <algorithm>

#include "host/stack/pam_flow.h"

namespace crooked::tool {
namespace {

std::string named(const Site& site, const PamRule& rule) {
    return concat(module_name(rule), " at ", where(site, rule));
}

std::string short_name(const PamRule& rule) {
    const std::string_view name = module_name(rule);
    return std::string(name.substr(0, name.rfind('.')));
}

std::optional<Flaw> judge_bypass(const Site& site, const PamStack& stack, const PamRule* ours,
                                 const PamRule& unix_rule) {
    const std::string name = short_name(unix_rule);
    if (ours != nullptr && &unix_rule < ours && locks_out_enrolled(stack)) {
        return Flaw{"service-locks-out", &unix_rule,
                    concat("an enrolled account is refused with the right password, because ", name,
                           " checks it here, above pam_crooked at ", where(site, *ours))};
    }
    if (!falls_through_to_unix(stack)) return std::nullopt;
    if (ours == nullptr) return Flaw{"service-unprotected", &unix_rule, name + " runs without pam_crooked"};
    return Flaw{"service-falls-through", ours,
                concat("a password that pam_crooked refuses can fall through to ", name, " at ",
                       where(site, unix_rule))};
}

std::optional<Flaw> judge_change(const PamStack& stack, const PamRule* ours, const PamRule& unix_rule) {
    const std::string kind = "password-unprotected";
    if (ours == nullptr) {
        return Flaw{kind, &unix_rule,
                    "a password change here writes a Unix hash, which takes the account out of crooked"};
    }
    if (runs_unix_after_success(stack)) {
        return Flaw{kind, ours,
                    short_name(unix_rule) +
                        " can run although pam_crooked changes the password, and so takes the account out of "
                        "crooked"};
    }
    for (const PamRule& rule : stack) {
        if (is_unix_rule(rule) && !argument(rule, "use_authtok") && !argument(rule, "use_first_pass")) {
            return Flaw{kind, &rule,
                        concat("after a refused change, ", short_name(rule),
                               " asks again and takes the account out of crooked")};
        }
    }
    return std::nullopt;
}

}  // namespace

std::optional<Flaw> judge(const Site& site, Group group, const PamStack& stack) {
    const PamRule* ours = first_rule(stack, is_system_rule);
    const PamRule* unix_rule = first_rule(stack, is_unix_rule);
    if (unix_rule == nullptr) return std::nullopt;
    auto flaw = group == Group::auth ? judge_bypass(site, stack, ours, *unix_rule)
                                     : judge_change(stack, ours, *unix_rule);
    if (flaw || ours == nullptr) return flaw;

    const Differences differences = compare_with_unix(stack);
    if (differences.skipped != nullptr) {
        return Flaw{"service-skips-rule", ours,
                    concat("an enrolled account skips ", named(site, *differences.skipped),
                           ", which others must pass")};
    }
    if (locks_out_enrolled(stack)) {
        return Flaw{"service-locks-out", ours,
                    admits_enrolled(stack)
                        ? "an enrolled account can be refused with the right password, where others are not"
                        : "an enrolled account is refused with the right password"};
    }
    if (differences.admits) {
        return Flaw{"service-skips-rule", ours, "an enrolled account gets in where others are refused"};
    }
    if (differences.added != nullptr) {
        return Flaw{
            "service-adds-rule", ours,
            concat("an enrolled account runs ", named(site, *differences.added), ", which others skip"),
            Severity::warning};
    }
    if (locks_out_others(stack)) {
        return Flaw{"service-refuses-others", ours,
                    "an account that is not enrolled is refused with the right password", Severity::warning};
    }
    return std::nullopt;
}

const PamRule* first_rule(const PamStack& stack, bool (*wanted)(const PamRule&)) {
    const auto found = std::find_if(stack.begin(), stack.end(), wanted);
    return found == stack.end() ? nullptr : &*found;
}

std::string where(const Site& site, const PamRule& rule) {
    return concat(site.root(), rule.file, ":", std::to_string(rule.line.number));
}

}  // namespace crooked::tool
