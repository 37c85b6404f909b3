// This file changes single words of a PAM line while keeping its layout, and expresses edits as new file
// contents, as sed scripts or in prose.

#include "pam_edit/edits.h"

#include <algorithm>

#include "base/error.h"
#include "host/stack/root_files.h"
#include "pam_edit/judge.h"

namespace crooked::tool {
namespace {

std::string_view key_of(std::string_view argument) {
    return argument.substr(0, argument.find('='));
}

// Groups the edits by file and sorts them from the bottom up, so that no edit moves the text of the next.
// Links may give a file two names.
std::map<std::string, Edits> by_file(const Site& site, const Edits& edits) {
    std::map<std::string, std::string> names;
    std::map<std::string, Edits> files;
    for (const Edit& edit : edits) {
        files[names.try_emplace(real_path(site, edit.file), edit.file).first->second].push_back(edit);
    }
    for (auto& [file, list] : files) {
        std::sort(list.begin(), list.end(),
                  [](const Edit& a, const Edit& b) { return a.line.offset > b.line.offset; });
    }
    return files;
}

// Returns the text as printable ASCII that sed takes literally.
std::string escaped(std::string_view text, std::string_view special) {
    std::string out;
    for (const char c : text) {
        if (c == '\n' || c == '\t') {
            out += c == '\n' ? "\\n" : "\\t";
        } else {
            out += concat(special.find(c) == std::string_view::npos ? "" : "\\", log_text({&c, 1}));
        }
    }
    return out;
}

std::string pattern(std::string_view text) {
    return escaped(text, "\\/.*[^$");
}

// Counts how many times `part` starts before `end`.
std::size_t occurrences(std::string_view text, std::string_view part, std::size_t end) {
    std::size_t count = 0;
    for (std::size_t at = text.find(part); at < end; at = text.find(part, at + part.size())) ++count;
    return count;
}

std::string substitution(const Edit& edit, std::string_view text) {
    const std::string& source = edit.line.source;
    const std::string replacement = edit.replacement();
    const std::size_t kept = replacement.find(source);
    const std::string written = kept == std::string::npos
                                    ? escaped(replacement, "\\/&")
                                    : concat(escaped(replacement.substr(0, kept), "\\/&"), "&",
                                             escaped(replacement.substr(kept + source.size()), "\\/&"));
    const std::size_t above = occurrences(text, source, edit.line.offset);
    return concat("s/", pattern(source), "/", written, "/", above == 0 ? "" : std::to_string(above + 1));
}

// Returns a pattern that matches the file only after the edits, so that sed can skip a second run. It is the
// shortest such run of lines that starts at the first change.
std::string sign_of_edits(std::string_view before, std::string_view after) {
    const auto differs = std::mismatch(before.begin(), before.end(), after.begin(), after.end()).second;
    const std::size_t changed = static_cast<std::size_t>(differs - after.begin());
    std::size_t start = changed == 0 ? 0 : after.rfind('\n', changed - 1) + 1;
    std::size_t end = changed;
    do {
        if (end == after.size()) start = 0;
        end = std::min(after.find('\n', end), after.size() - 1) + 1;
    } while (before.find(after.substr(start, end - start)) != std::string_view::npos &&
             end - start < after.size());
    const std::string_view sign = after.substr(start, end - start);
    return before.find(sign) == std::string_view::npos ? pattern(sign) : concat("^", pattern(sign), "$");
}

std::string edited(std::string text, const Edits& edits) {
    for (const Edit& edit : edits) {
        text.replace(edit.line.offset, edit.line.source.size(), edit.replacement());
    }
    return text;
}

std::string plain(std::string_view line) {
    std::string text;
    for (std::string_view word = take_word(line); !word.empty(); word = take_word(line)) {
        text += concat(text.empty() ? "" : " ", word);
    }
    return concat("\"", text, "\"");
}

}  // namespace

void Spelling::set(std::size_t word, std::string_view text) {
    PamWord& old = line_.words.at(word);
    const std::string blanks = old.spelling.substr(0, old.spelling.find_first_not_of(" \t"));
    std::string written(text);
    if (text.find_first_of(" \t") != std::string_view::npos || (word == 1 && text != key_of(text))) {
        written = "[";
        for (const char c : text) written += c == ']' ? "\\]" : std::string(1, c);
        written += "]";
    }
    // After a bracket the next word may follow with no blank, which a plain word would swallow.
    const bool abuts =
        word + 1 < line_.words.size() && line_.words[word + 1].spelling.find_first_of(" \t") != 0;
    old = {std::string(text), concat(blanks.empty() ? " " : blanks, written, abuts ? " " : "")};
}

void Spelling::change_jumps(const std::function<int(int)>& new_length) {
    std::string_view rest = line_.words.at(1).text;
    const Control before(rest);
    if (before == Control()) return;
    // In a control that libpam can read, every number is a jump.
    std::string control;
    while (!rest.empty()) {
        const std::string_view digits = rest.substr(0, rest.find_first_not_of("0123456789"));
        const int jump = static_cast<int>(to_number(digits).value_or(0));
        if (jump == 0) {
            control += rest.front();
        } else {
            const int length = new_length(jump);
            control += length == 0 ? "ignore" : std::to_string(length);
        }
        rest.remove_prefix(jump == 0 ? 1 : digits.size());
    }
    if (Control(control) != before) set_control(control);
}

void Spelling::set_argument(std::string_view argument) {
    remove_argument(key_of(argument));
    line_.words.emplace_back();
    set(line_.words.size() - 1, argument);
}

void Spelling::remove_argument(std::string_view key) {
    std::vector<PamWord>& words = line_.words;
    const auto has_key = [&](const PamWord& word) { return key_of(word.text) == key; };
    words.erase(std::remove_if(words.begin() + 3, words.end(), has_key), words.end());
}

std::string Spelling::text() const {
    std::string text;
    for (const PamWord& word : line_.words) text += word.spelling;
    return line_.comment.empty() ? text : concat(text, " ", line_.comment);
}

std::string Edit::replacement() const {
    const std::string unchanged = Spelling(line).text();
    std::string text;
    for (const std::string& written : lines) {
        text += written == unchanged && line.source.ends_with('\n') ? line.source : written + "\n";
    }
    return text;
}

bool EditsByLine::add(const PamRule& rule, const std::vector<std::string>& lines) {
    const std::pair place(real_path(site_, rule.file), rule.line.offset);
    return edits_.try_emplace(place, Edit{rule.file, rule.line, lines}).first->second.lines == lines;
}

Edits EditsByLine::changes() const {
    Edits changes;
    for (const auto& [place, edit] : edits_) {
        if (edit.lines != std::vector{Spelling(edit.line).text()}) changes.push_back(edit);
    }
    return changes;
}

void refuse_edit(const Site& site, const PamRule& rule, std::string_view reason) {
    fail(Fault::refused, where(site, rule), ": ", reason,
         ", so nothing was changed; edit that service by hand first");
}

PamFiles with_edits(PamFiles files, const Edits& edits) {
    for (const auto& [file, list] : by_file(files.site(), edits)) {
        files.suppose(file, edited(files.text(file).value_or(""), list));
    }
    return files;
}

std::map<std::string, std::vector<std::string>> sed_scripts(PamFiles& files, const Edits& edits) {
    std::map<std::string, std::vector<std::string>> scripts;
    for (const auto& [file, list] : by_file(files.site(), edits)) {
        const std::string before = files.text(file).value_or("");
        const std::string after = edited(before, list);
        const auto would_repeat = [&](const Edit& edit) {
            return after.find(edit.line.source) != std::string::npos;
        };
        if (std::any_of(list.begin(), list.end(), would_repeat)) {
            scripts[file].push_back(concat("/", sign_of_edits(before, after), "/b"));
        }
        for (const Edit& edit : list) scripts[file].push_back(substitution(edit, before));
    }
    return scripts;
}

std::string describe(const Site& site, const Edits& edits) {
    std::string text;
    for (const auto& [file, list] : by_file(site, edits)) {
        text += concat(text.empty() ? "in " : "; in ", site.root(), file);
        for (auto edit = list.rbegin(); edit != list.rend(); ++edit) {
            text += concat(", line ", std::to_string(edit->line.number),
                           edit->lines.empty() ? " is deleted" : " becomes ");
            for (const std::string& line : edit->lines) {
                text += concat(&line == edit->lines.data() ? "" : " + ", plain(line));
            }
        }
    }
    return text;
}

}  // namespace crooked::tool
