// A shadow reader is a program that checks passwords against shadow by itself, without PAM. Each takes a
// marker for a hash that no password fits, and so refuses every enrolled account. docs/shadow-readers.md
// lists them. To find them, their configuration is read as lines of words.
#pragma once

#include <cstdint>

#include "host/console/tree.h"

namespace crooked::tool {

using Words = std::vector<std::string>;

// Blanks, quotes, commas and '=' separate words, and a word that starts with '#' ends the line.
Words split_words(std::string_view line);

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

struct ShadowReader {
    enum class Serves : std::uint8_t { anyone, root };

    std::string program;  // the name by which the administrator can have it ignored
    std::string file;     // the file that makes it read shadow, as its host spells it
    std::string cause;    // what the file says or is
    std::string cure;
    Serves serves = Serves::anyone;
    std::string effect = "checks passwords against shadow itself, and refuses enrolled accounts";
};

using ShadowReaders = std::vector<ShadowReader>;

// Returns a text such as "line 12 has UsePAM no".
inline std::string quoted(const ConfigLine& line) {
    return concat("line ", std::to_string(line.number), " has ", join(line.words, " "));
}

void find_sshd(const Tree& tree, ShadowReaders& found);
// Finds the servers that a setting makes read shadow.
void find_configured_servers(const Tree& tree, ShadowReaders& found);
// Finds the servers and gettys that read shadow unless their command line says otherwise.
void find_launched_programs(const Tree& tree, ShadowReaders& found);
// Finds screen lockers, su and the like, which read shadow because of how they were built.
void find_local_programs(const Tree& tree, ShadowReaders& found);
void find_nis_master(const Tree& tree, ShadowReaders& found);

// Returns the users and groups who may read shadow and not the store, as setfacl names them: "u:113".
std::vector<std::string> readers_without_store(const Site& site);

}  // namespace crooked::tool
