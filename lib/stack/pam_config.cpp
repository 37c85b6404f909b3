#include "stack/pam_config.h"

#include "base/error.h"
#include "base/file.h"

namespace crooked {
namespace {

constexpr std::size_t max_file_size = 1U << 20U;
constexpr int max_files_per_stack = 256;  // ends a loop of includes

// A word, or all that stands between square brackets.
std::string_view take_token(std::string_view& rest) {
    std::string_view ahead = rest;
    const std::string_view word = take_word(ahead);
    if (!word.starts_with('[')) {
        rest = ahead;
        return word;
    }
    take_until(rest, '[');
    return take_until(rest, ']');
}

std::map<std::string, std::string> actions_of(std::string control) {
    if (control == "required") return {{"success", "ok"}, {"ignore", "ignore"}, {"default", "bad"}};
    if (control == "requisite") return {{"success", "ok"}, {"ignore", "ignore"}, {"default", "die"}};
    if (control == "sufficient") return {{"success", "done"}, {"default", "ignore"}};
    if (control == "optional") return {{"success", "ok"}, {"default", "ignore"}};
    // libpam allows blanks around the equals sign.
    for (char& c : control) c = c == '=' ? ' ' : c;
    std::map<std::string, std::string> actions;
    std::string_view rest = control;
    for (std::string_view result = take_word(rest); !result.empty(); result = take_word(rest)) {
        actions[std::string(result)] = take_word(rest);
    }
    actions.emplace("default", "bad");
    return actions;
}

PamRule parse_rule(std::string_view line) {
    PamRule rule;
    rule.type = to_lower(take_word(line));
    if (rule.type.starts_with('-')) rule.type.erase(0, 1);
    std::string control = "include";
    if (rule.type == "@include") {
        rule.type.clear();
    } else {
        control = to_lower(take_token(line));
    }
    rule.module = take_token(line);
    if (control == "include" || control == "substack") {
        rule.control = control;
    } else {
        rule.actions = actions_of(rule.module.empty() ? "" : control);
    }
    for (std::string_view argument = take_token(line); !argument.empty(); argument = take_token(line)) {
        rule.arguments.emplace_back(argument);
    }
    return rule;
}

std::optional<PamStack> read_service(const Site& site, const std::string& service) {
    std::vector<std::string> paths{site.root() + service};
    if (!service.starts_with('/')) {
        paths = pam_directories(site);
        for (std::string& path : paths) path += "/" + service;
    }
    for (const std::string& path : paths) {
        if (const auto text = read_file(path, max_file_size)) return parse_pam_config(text->reveal(), path);
    }
    return std::nullopt;
}

void expand(const Site& site, const PamStack& rules, std::string_view type, int depth, int& files,
            PamStack& out) {
    for (PamRule rule : rules) {
        if (!rule.type.empty() && rule.type != type) continue;
        rule.depth = depth;
        if (rule.control != "include") out.push_back(rule);
        if (rule.control.empty()) continue;
        if (++files > max_files_per_stack) fail(Fault::damaged, rule.where, ": the includes form a loop");
        const auto included = read_service(site, rule.module);
        if (!included) fail(Fault::damaged, rule.where, ": the included file ", rule.module, " is missing");
        expand(site, *included, type, rule.control == "substack" ? depth + 1 : depth, files, out);
    }
}

}  // namespace

PamStack parse_pam_config(std::string_view text, const std::string& path) {
    PamStack rules;
    std::string joined;
    for (int number = 1, first = 1; !text.empty(); ++number) {
        const std::string_view whole = take_until(text, '\n');
        std::string_view line = whole.substr(0, whole.find('#'));
        const bool commented = line.size() != whole.size();
        line = line.substr(0, line.find_last_not_of(" \t\r") + 1);
        if (line.empty()) continue;
        if (joined.empty()) first = number;
        joined += line;
        if (!commented && line.ends_with('\\')) {
            joined.back() = ' ';
            continue;
        }
        rules.push_back(parse_rule(joined));
        rules.back().where = concat(path, ":", std::to_string(first));
        joined.clear();
    }
    return rules;
}

std::vector<std::string> pam_directories(const Site& site) {
    return {site.etc("pam.d"), site.root() + "/usr/lib/pam.d"};
}

std::optional<PamStack> load_pam_stack(const Site& site, const std::string& service, std::string_view type) {
    const auto rules = read_service(site, service);
    if (!rules) return std::nullopt;
    PamStack stack;
    int files = 0;
    expand(site, *rules, type, 0, files, stack);
    return stack;
}

}  // namespace crooked
