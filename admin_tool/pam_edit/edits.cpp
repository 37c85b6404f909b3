// This file changes single words of a PAM line while keeping its layout, and expresses edits as new file
// contents or in prose.

#include "pam_edit/edits.h"

#include <algorithm>

#include "base/error.h"
#include "host/tree_files.h"
#include "pam_edit/judge.h"

namespace crooked::tool {
namespace {

std::string_view key_of(std::string_view argument) {
    return argument.substr(0, argument.find('='));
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
    const std::string unchanged = Spelling(rule.line).text();
    std::string text;
    for (const std::string& written : lines) {
        text += written == unchanged && rule.line.source.ends_with('\n') ? rule.line.source : written + "\n";
    }
    return text;
}

Place place_of(const Site& site, const PamRule& rule) {
    return {real_path(site, rule.file), rule.line.offset};
}

void add_edit(const Site& site, const Edit& edit, Edits& edits) {
    if (edits.try_emplace(place_of(site, edit.rule), edit).first->second.lines == edit.lines) return;
    refuse_edit(site, edit.rule, "this jump would need another length in some services than in others");
}

void keep_changes(Edits& edits) {
    std::erase_if(edits, [](const auto& entry) { return !entry.second.changes_line(); });
}

void refuse_edit(const Site& site, const PamRule& rule, std::string_view reason) {
    fail(Fault::refused, where(site, rule), ": ", reason,
         ", so nothing was changed; edit that service by hand first");
}

Texts edited_texts(PamFiles& files, const Edits& edits) {
    std::map<std::string, std::string> names;  // by real path, because links may give a file two names
    Texts texts;
    // The edits are made from the bottom up, so that none moves the text of the next.
    for (auto entry = edits.rbegin(); entry != edits.rend(); ++entry) {
        const auto& [place, edit] = *entry;
        const std::string& file = names.try_emplace(place.first, edit.rule.file).first->second;
        std::string& text = texts.try_emplace(file, files.text(file).value_or("")).first->second;
        text.replace(place.second, edit.rule.line.source.size(), edit.replacement());
    }
    return texts;
}

PamFiles with_texts(PamFiles files, const Texts& texts) {
    for (const auto& [file, text] : texts) {
        if (files.text(file) != text) files.suppose(file, text);
    }
    return files;
}

std::string describe(const Site& site, const Edits& edits) {
    std::string text;
    std::string file;
    for (const auto& [place, edit] : edits) {
        if (place.first != file) text += concat(text.empty() ? "in " : "; in ", site.root(), edit.rule.file);
        file = place.first;
        text += concat(", line ", std::to_string(edit.rule.line.number),
                       edit.lines.empty() ? " is deleted" : " becomes ");
        for (const std::string& line : edit.lines) {
            text += concat(&line == edit.lines.data() ? "" : " + ", plain(line));
        }
    }
    return text;
}

}  // namespace crooked::tool
