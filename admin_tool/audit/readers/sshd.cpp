// This file finds out whether sshd takes passwords without PAM. The running host's sshd is asked with -T. Its
// files are read as well: they say where the setting stands and what the Match blocks allow, and they are the
// only source where sshd cannot be asked, as in a tree or before the host has its keys.
#include <algorithm>

#include "audit/readers/shadow_reader.h"
#include "host/console/run_program.h"

namespace crooked::tool {
namespace {

constexpr const char* sshd = "/usr/sbin/sshd";

struct Configuration {
    std::string file = "/etc/ssh/sshd_config";
    std::vector<ConfigLine> options;  // from -o, which sshd reads first
};

// Debian's and Fedora's units take further options from these files.
Configuration configuration_of(const Tree& tree) {
    Configuration configuration;
    for (const char* file : {"/etc/default/ssh", "/etc/sysconfig/sshd"}) {
        for (const ConfigLine& line : read_config(tree, file)) {
            if (line.key != "sshd_opts" && line.key != "options") continue;
            for (std::size_t i = 1; i < line.words.size(); ++i) {
                const std::string flag = line.words[i].substr(0, 2);
                if (flag != "-o" && flag != "-f") continue;
                const auto next = [&] { return ++i < line.words.size() ? line.words[i] : ""; };
                const std::string argument = line.words[i].size() > 2 ? line.words[i].substr(2) : next();
                if (flag == "-f") {
                    configuration.file = argument;
                } else {
                    configuration.options.push_back(
                        {file, line.number, to_lower(argument), {argument, next()}});
                }
            }
        }
    }
    return configuration;
}

// Returns sshd's own report of its settings outside Match blocks, or no lines if it gives none.
std::vector<ConfigLine> ask_sshd(const Configuration& configuration) {
    Words command{sshd, "-T", "-f", configuration.file};
    for (const ConfigLine& option : configuration.options) {
        command.push_back(concat("-o", option.words[0], "=", option.words[1]));
    }
    std::vector<ConfigLine> lines;
    for (const std::string& line : split(output_of(command).value_or(""), '\n')) {
        const Words words = split_words(line);
        if (!words.empty()) lines.push_back({configuration.file, 0, to_lower(words[0]), words});
    }
    return lines;
}

// sshd keeps the first value that it reads for a key.
const ConfigLine* global(const std::vector<ConfigLine>& lines, std::string_view key) {
    const auto found = std::ranges::find_if(
        lines, [&](const ConfigLine& line) { return line.key == key && !line.conditional; });
    return found == lines.end() ? nullptr : &*found;
}

bool is_yes(const ConfigLine& line) {
    return line.value() == "yes" || line.value() == "true";
}

// Returns whether the key lets some connection use a password, by its default, its global value or a Match
// block.
bool ever_allows(const std::vector<ConfigLine>& lines, std::string_view key,
                 bool (*allows)(const ConfigLine&)) {
    const ConfigLine* line = global(lines, key);
    return line == nullptr || allows(*line) || std::ranges::any_of(lines, [&](const ConfigLine& other) {
               return other.conditional && other.key == key && allows(other);
           });
}

bool lists_password(const ConfigLine& methods) {
    return is_among("any", methods.words) || is_among("password", methods.words);
}

}  // namespace

void find_sshd(const Tree& tree, ShadowReaders& found) {
    if (!tree.has_file(sshd)) return;
    const Configuration configuration = configuration_of(tree);
    if (!tree.has_file(configuration.file)) return;  // sshd does not start
    std::vector<ConfigLine> written = configuration.options;
    std::ranges::move(read_config(tree, configuration.file), std::back_inserter(written));
    std::vector<ConfigLine> lines =
        tree.is_running_host() ? ask_sshd(configuration) : std::vector<ConfigLine>();
    lines.insert(lines.end(), written.begin(), written.end());

    if (const ConfigLine* use_pam = global(lines, "usepam"); use_pam != nullptr && is_yes(*use_pam)) return;
    if (!ever_allows(lines, "passwordauthentication", is_yes) ||
        !ever_allows(lines, "authenticationmethods", lists_password)) {
        return;
    }
    const ConfigLine* line = global(written, "usepam");
    found.push_back({"sshd", line != nullptr ? line->file : configuration.file,
                     line != nullptr ? quoted(*line) : "it does not set UsePAM, whose default is no",
                     "Set UsePAM yes, or allow only keys with PasswordAuthentication no; then reload sshd."});
}

}  // namespace crooked::tool
