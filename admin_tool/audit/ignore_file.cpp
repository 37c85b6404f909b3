// This file reads /etc/crooked.ignore, and matches its lines against findings.

#include "audit/ignore_file.h"

#include <algorithm>
#include <set>

#include "audit/readers/config_file.h"
#include "base/error.h"
#include "cli/output.h"
#include "input/line_reader.h"

namespace crooked::tool {
namespace {

// A key is a kind followed by the words of a subject, or a program's name alone. It maps to a line's number.
using Keys = std::multimap<Words, std::size_t>;

// Every kind but one has a hyphen. A misspelt kind must not turn its subject into a program's name, which
// would accept an error.
bool starts_with_kind(const Words& words, const Findings& findings) {
    const std::string& first = words.front();
    const bool is_program = first == "pure-ftpd" || first == "friendly-recovery" ||
                            std::ranges::count(findings, first, &Finding::program) != 0;
    return first == "alarm" || (first.find('-') != first.npos && !is_program);
}

Keys read_keys(const Site& site, const Findings& findings) {
    Keys keys;
    const Tree tree(site);
    // The owner of a named store may check it without being allowed to read this file.
    if (!tree.has_file(ignore_file) || SystemFile(tree.real(ignore_file)).is_closed()) return keys;
    LineReader reader(open_source(tree.real(ignore_file)), "", Tree::size_limit);
    while (const auto line = reader.next()) {
        const Words words = split_words(line->text);
        if (!words.empty() && !line->problem.empty()) {
            warn(concat(tree.shown(ignore_file), ", line ", std::to_string(line->number), ": ",
                        line->problem));
        }
        if (!words.empty() && starts_with_kind(words, findings)) {
            keys.emplace(words, line->number);
            continue;
        }
        for (const std::string& program : words) keys.emplace(Words{program}, line->number);
    }
    return keys;
}

}  // namespace

Ignored drop_ignored(const Site& site, Findings& findings) {
    const Keys keys = read_keys(site, findings);
    if (keys.empty()) return {};
    std::set<std::size_t> idle;
    for (const auto& [key, line] : keys) idle.insert(line);
    const auto is_accepted = [&](const Finding& finding) {
        // An error means that someone gets in or is locked out, so only a program's name accepts one.
        if (finding.program.empty() && finding.severity == Severity::error) return false;
        const auto [first, last] =
            keys.equal_range(finding.program.empty() ? split_words(concat(finding.kind, " ", finding.subject))
                                                     : Words{finding.program});
        std::for_each(first, last, [&](const auto& key) { idle.erase(key.second); });
        return first != last;
    };
    Ignored ignored{std::erase_if(findings, is_accepted), {}};
    for (const std::size_t line : idle) ignored.idle_lines.push_back(std::to_string(line));
    return ignored;
}

}  // namespace crooked::tool
