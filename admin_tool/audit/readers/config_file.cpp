// This file splits configuration files into words, and follows their include lines and wildcards.

#include <fnmatch.h>

#include <algorithm>

#include "audit/readers/shadow_reader.h"
#include "base/text.h"

namespace crooked::tool {
namespace {

std::string directory_of(const std::string& path) {
    return path.substr(0, path.rfind('/'));
}

class Reader {
  public:
    Reader(const Tree& tree, const std::string& top) : tree_(tree), top_directory_(directory_of(top)) {
        ConfigLine start;
        read(top, start);
    }

    std::vector<ConfigLine> lines;

  private:
    void read(const std::string& file, const ConfigLine& included_by) {
        // A file that includes itself must not be read for ever.
        if (is_among(tree_.real(file), open_)) return;
        open_.push_back(tree_.real(file));
        ConfigLine line{file, 0, {}, {}, included_by.conditional};
        for (const std::string& text : split(tree_.text(file), '\n')) {
            ++line.number;
            line.words = split_words(text);
            if (line.words.empty()) continue;
            line.key = to_lower(line.words[0]);
            if (line.key == "match") line.conditional = included_by.conditional || line.value() != "all";
            if (line.key == "include" || line.key.starts_with("!include")) {
                include(line);
            } else {
                lines.push_back(line);
            }
        }
        open_.pop_back();
    }

    void include(const ConfigLine& line) {
        for (std::size_t i = 1; i < line.words.size(); ++i) {
            std::string pattern = line.words[i];
            // Dovecot starts a relative path at the including file, and the others at the top one.
            if (!pattern.starts_with('/')) {
                pattern =
                    concat(line.key == "include" ? top_directory_ : directory_of(line.file), "/", pattern);
            }
            if (!tree_.names(pattern).empty()) pattern += pattern.ends_with('/') ? "*" : "/*";
            for (const std::string& file : files_matching(tree_, pattern)) read(file, line);
        }
    }

    const Tree& tree_;
    std::string top_directory_;
    std::vector<std::string> open_;
};

}  // namespace

Words split_words(std::string_view line) {
    constexpr std::string_view separators = " \t\r\"',=";
    Words words;
    for (;;) {
        skip(line, separators);
        if (line.empty() || line.starts_with('#')) return words;
        words.emplace_back(line.substr(0, line.find_first_of(separators)));
        line.remove_prefix(words.back().size());
    }
}

std::vector<ConfigLine> read_config(const Tree& tree, const std::string& file) {
    return Reader(tree, file).lines;
}

std::vector<std::string> files_matching(const Tree& tree, const std::string& pattern) {
    const std::string directory = directory_of(pattern);
    const std::string last = pattern.substr(std::min(directory.size() + 1, pattern.size()));
    if (last.find_first_of("*?[") == std::string::npos) return {pattern};
    std::vector<std::string> files;
    for (const std::string& name : tree.names(directory)) {
        if (fnmatch(last.c_str(), name.c_str(), 0) == 0) files.push_back(concat(directory, "/", name));
    }
    return files;
}

}  // namespace crooked::tool
