// These functions read another program's configuration as lines of words, which is enough to see how it
// checks passwords.
#pragma once

#include "host/console/tree.h"

namespace crooked::tool {

using Words = std::vector<std::string>;

// Blanks, quotes, commas and '=' separate words, and a word that starts with '#' ends the line.
Words split_words(std::string_view line);
[[nodiscard]] bool has_word(const Words& words, std::string_view word);

struct ConfigLine {
    [[nodiscard]] std::string value() const { return words.size() > 1 ? to_lower(words[1]) : ""; }

    std::string file;  // as its host spells it
    std::size_t number = 0;
    std::string key;           // the first word, in lower case
    Words words;               // never empty
    bool conditional = false;  // it stands below one of sshd's Match lines
};

// Returns the lines that have words, with those of included files in their place. It knows the Include of
// sshd and ProFTPD, and Dovecot's !include. A missing file has no lines.
std::vector<ConfigLine> read_config(const Tree& tree, const std::string& file);

// Returns the files that a path with wildcards in its last part names.
std::vector<std::string> files_matching(const Tree& tree, const std::string& pattern);

}  // namespace crooked::tool
