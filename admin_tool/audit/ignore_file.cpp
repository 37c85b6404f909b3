// This file reads /etc/crooked.ignore, and matches its lines against findings.

#include <algorithm>
#include <set>

#include "audit/parts.h"
#include "audit/readers/shadow_reader.h"
#include "base/error.h"
#include "cli/output.h"
#include "cli/spelling.h"
#include "input/line_reader.h"

namespace crooked::tool {
namespace {

// A key is a kind followed by the words of a subject, or a program's name alone. It maps to a line's number.
using Keys = std::multimap<Words, std::size_t>;

// A misspelt kind counts too. Otherwise its subject would pass for a program's name, which accepts an error.
bool is_meant_as_kind(const std::string& word, const Findings& findings) {
    if (std::ranges::count(findings, word, &Finding::program) != 0) return false;
    const std::string family = word.substr(0, word.find('-')) + "-";  // such as "service-"
    SpellChecker spelling(word);
    for (const std::string_view kind : kind_names) {
        if (kind.starts_with(family)) return true;
        spelling.consider(kind);
    }
    return !spelling.hint().empty();
}

Keys read_keys(const Site& site, const Findings& findings) {
    Keys keys;
    const Tree tree(site);
    // The owner of a named store may check it without being allowed to read this file.
    if (!tree.has_file(ignore_file) || SystemFile(tree.real(ignore_file)).is_closed()) return keys;
    LineReader reader(open_source(tree.real(ignore_file)), "", Tree::size_limit);
    while (const auto line = reader.next()) {
        if (line->is_blank_or_comment()) continue;
        const Words words = split_words(line->text);
        if (!line->problem.empty()) {
            warn(concat(tree.shown(ignore_file), ", line ", std::to_string(line->number), ": ",
                        line->problem));
        }
        if (!words.empty() && is_meant_as_kind(words.front(), findings)) {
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
