// This file compares our line with pam_unix and pam_pwhistory option by option, and translates each option
// that our line lacks into pam_crooked's own.

#include "pam_edit/unix_options.h"

#include <algorithm>
#include <climits>

#include "host/stack/pam_flow.h"

namespace crooked::tool {
namespace {

using Lost = std::vector<LostOption>;

struct UnixMethod {
    std::string_view word;
    std::string_view ours;  // empty for a weak one
    std::string_view prefix;
    long min_rounds;
    long max_rounds;
};

constexpr std::array<UnixMethod, 8> unix_methods{{
    {"yescrypt", "yescrypt", "$y$", 3, 11},
    {"gost_yescrypt", "gost-yescrypt", "$gy$", 3, 11},
    {"blowfish", "bcrypt", "$2b$", 4, 31},
    {"sha512", "sha512crypt", "$6$", 1000, 9'999'999},
    {"sha256", "sha512crypt", "", 1000, 9'999'999},  // only its rounds are worth keeping
    {"md5", "", "", 0, 0},
    {"bigcrypt", "", "", 0, 0},
    {"des", "", "", 0, 0},
}};

// pam_unix takes any word that starts with an option's name for that option.
const UnixMethod* method_named(std::string_view word) {
    const auto* found = std::ranges::find_if(
        unix_methods, [&](const UnixMethod& method) { return word.starts_with(method.word); });
    return found == unix_methods.end() ? nullptr : found;
}

long number(const std::optional<std::string>& text, long otherwise) {
    return text ? std::clamp<long>(std::strtol(text->c_str(), nullptr, 10), 0, INT_MAX) : otherwise;
}

// As pam_modutil_search_key(3) reads a file: the first line with the key counts.
std::optional<std::string> value_in(PamFiles& files, const std::string& file, std::string_view key) {
    std::string text = files.text(file).value_or("");
    std::replace(text.begin(), text.end(), '=', ' ');
    for (std::string_view line : split(text, '\n')) {
        line = take_until(line, '#');
        if (to_lower(take_word(line)) == key) return std::string(take_word(line));
    }
    return std::nullopt;
}

void compare_word(const PamRule& unix_rule, const PamRule& ours, const std::string& word, Lost& lost) {
    if (argument(unix_rule, word) && !is_among(word, ours.arguments)) {
        lost.push_back({"pam_unix's " + word, {word}, Loss::setting});
    }
}

bool always_asks(const PamRule& rule) {
    return rule.found && is_among(module_name(rule), {"pam_cracklib.so", "pam_passwdqc.so",
                                                      "pam_pwhistory.so", "pam_pwquality.so"});
}

// use_first_pass and use_authtok would refuse everyone if no rule above asked for the password. Below our
// line, pam_unix may have them only to take the password from us, so they prove nothing about the rules
// above.
void compare_prompt(Group group, const PamStack& stack, const PamRule& unix_rule, const PamRule& ours,
                    Lost& lost) {
    const bool is_new = std::none_of(stack.data(), &unix_rule, is_system_rule);
    const bool asked = std::any_of(stack.data(), &unix_rule, always_asks);
    if (!asked && !(is_new && follows_prompt(stack, unix_rule))) return;
    compare_word(unix_rule, ours, "use_first_pass", lost);
    // Without use_authtok, we would ask again after refusing a password, and the rules above would not see
    // the next.
    if (group == Group::password && !is_among("use_first_pass", ours.arguments) &&
        !is_among("use_authtok", ours.arguments) && (asked || argument(unix_rule, "use_authtok"))) {
        lost.push_back({"pam_unix's use_authtok", {"use_authtok"}, Loss::setting});
    }
}

// Debian 12 and 13 accept the option "obscure", but their pam_unix is built without the checks.
bool has_obscure_checks(PamFiles& files, const PamRule& unix_rule) {
    const auto file = files.module_file(unix_rule.module);
    return file && mentions(files.text(*file).value_or(""), "palindrome");
}

void compare_length(const PamRule& unix_rule, const PamRule& ours, Lost& lost) {
    constexpr long usual = 6;
    auto asked = argument(unix_rule, "minlen=");
    if (!asked && module_name(unix_rule) == "pam_unix_ng.so") asked = "8";  // its default is above pam_unix's
    const long theirs = number(asked, usual);
    const long mine = options_of(ours).minlen;
    if (!asked || mine == theirs || (mine > theirs && argument(ours, "minlen="))) return;
    const std::string word = "minlen=" + std::to_string(theirs);
    lost.push_back({"pam_unix's " + word, {word}, theirs > mine ? Loss::rule : Loss::setting});
}

void compare_method(PamFiles& files, const PamRule& unix_rule, const PamRule& ours, Lost& lost) {
    const UnixMethod* method = nullptr;
    for (const std::string& word : unix_rule.arguments) {
        if (const UnixMethod* named = method_named(word)) method = named;
    }
    const auto asked = argument(unix_rule, "rounds=");
    if (method == nullptr && asked) {
        method = method_named(to_lower(value_in(files, "/etc/login.defs", "encrypt_method").value_or("")));
    }
    if (method == nullptr || method->ours.empty()) return;

    // Another method on our line is the administrator's choice.
    const std::string chosen = to_lower(options_of(ours).method);
    if (!chosen.empty() && chosen != method->ours && chosen != method->word) return;
    const auto has_same_method = [&] {
        return !chosen.empty() ||
               files.site().policy({}, std::nullopt).fresh_setting().starts_with(method->prefix);
    };
    const std::string word = concat("method=", method->ours);
    if (asked && (number(asked, 0) >= method->min_rounds || method->min_rounds < 1000)) {
        const long cost = std::clamp(number(asked, 0), method->min_rounds, method->max_rounds);
        if (has_same_method() && options_of(ours).cost.value_or(0) >= cost) return;
        lost.push_back(
            {concat("pam_unix's rounds=", *asked), {word, "cost=" + std::to_string(cost)}, Loss::setting});
    } else if (!options_of(ours).cost && !has_same_method()) {
        lost.push_back({concat("pam_unix's ", method->word), {word}, Loss::setting});
    }
}

// pam_pwhistory saves what shadow holds, which for an enrolled account is only the marker.
void compare_history(PamFiles& files, const PamStack& stack, const PamRule& unix_rule, const PamRule& ours,
                     Lost& lost) {
    constexpr long most = 400;
    long count = number(argument(unix_rule, "remember="), 0);
    std::string owner = "pam_unix's ";
    bool binds_root = false;
    for (PamRule rule : stack) {
        if (rule.kind != PamRule::Kind::module || module_name(rule) != "pam_pwhistory.so") continue;
        std::string file = "/etc/security/pwhistory.conf";
        if (!files.text(file)) file.insert(0, "/usr");
        file = argument(rule, "conf=").value_or(file);
        for (std::string& word : rule.arguments) word = to_lower(word);
        const long theirs =
            number(argument(rule, "remember="), number(value_in(files, file, "remember"), 10));
        binds_root = binds_root || (theirs > 0 && (is_among("enforce_for_root", rule.arguments) ||
                                                   value_in(files, file, "enforce_for_root")));
        if (theirs > count) owner = "pam_pwhistory's ";
        count = std::max(count, theirs);
    }
    count = std::min(count, most);
    if (count > options_of(ours).remember) {
        const std::string word = "remember=" + std::to_string(count);
        lost.push_back({owner + word, {word}, Loss::rule});
    }
    if (binds_root && !is_among("enforce_for_root", ours.arguments)) {
        lost.push_back({"pam_pwhistory's enforce_for_root", {"enforce_for_root"}, Loss::rule});
    }
}

}  // namespace

std::vector<LostOption> lost_options(PamFiles& files, Group group, const PamStack& stack,
                                     const PamRule& unix_rule, const PamRule& ours) {
    Lost lost;
    compare_prompt(group, stack, unix_rule, ours, lost);
    if (group == Group::auth) {
        compare_word(unix_rule, ours, "nodelay", lost);
        return lost;
    }
    if (has_obscure_checks(files, unix_rule)) compare_word(unix_rule, ours, "obscure", lost);
    compare_length(unix_rule, ours, lost);
    compare_history(files, stack, unix_rule, ours, lost);
    compare_method(files, unix_rule, ours, lost);
    const std::string type = argument(unix_rule, "authtok_type=").value_or("");
    if (!type.empty() && !argument(ours, "authtok_type=")) {
        lost.push_back({"pam_unix's authtok_type=" + type, {"authtok_type=" + type}, Loss::setting});
    }
    return lost;
}

std::optional<OptionAdvice> advise_options(PamFiles& files, Group group, const std::vector<Use>& uses) {
    const PamRule& written = *uses.at(0).rule;
    Spelling line(written.line);
    const bool always_fed =
        std::ranges::all_of(uses, [](const Use& use) { return follows_prompt(*use.stack, *use.rule); });
    if (!always_fed && (is_among("use_first_pass", written.arguments) ||
                        (group == Group::password && is_among("use_authtok", written.arguments)))) {
        line.remove_argument("use_first_pass");
        line.remove_argument("use_authtok");
        return OptionAdvice{
            {"service-locks-out", &written, "pam_crooked waits for a password that no rule above asks for"},
            line};
    }

    RuleFinding finding{"service-option-lost", &written, {}, Severity::warning};
    PamRule ours = written;
    for (const Use& use : uses) {
        const PamRule* end = use.stack->data() + use.stack->size();
        const PamRule* unix_rule = std::find_if(use.rule, end, is_unix_rule);
        if (unix_rule == end) continue;
        for (const LostOption& option : lost_options(files, group, *use.stack, *unix_rule, ours)) {
            if (!always_fed && option.ours.front().starts_with("use_")) continue;
            finding.problem +=
                concat(finding.problem.empty() ? "an enrolled account does not get " : ", ", option.theirs);
            if (option.loss == Loss::rule) finding.severity = Severity::error;
            for (const std::string& word : option.ours) {
                line.set_argument(word);
                ours.arguments.push_back(word);
            }
        }
    }
    if (finding.problem.empty()) return std::nullopt;
    return OptionAdvice{finding, line};
}

}  // namespace crooked::tool
