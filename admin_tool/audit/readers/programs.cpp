// This file finds the programs that read shadow because of how they were built, and not because of a setting.
// Distributions build some of them with PAM, so the installed file is asked which functions it imports.
#include <sys/stat.h>

#include <algorithm>
#include <set>
#include <utility>

#include "audit/readers/shadow_reader.h"
#include "host/console/units.h"

namespace crooked::tool {
namespace {

// One way in which the host starts a program.
struct Launch {
    std::string file;
    Words words;  // of the command, and of the variables that it may use
};

void append(Words& words, const Words& more) {
    words.insert(words.end(), more.begin(), more.end());
}

void append_file(const Tree& tree, Words& words, const std::string& file) {
    for (const ConfigLine& line : read_config(tree, file)) append(words, line.words);
}

bool runs(const Words& words, const std::string& program) {
    const std::string name = program.substr(program.rfind('/'));
    return std::ranges::any_of(words, [&](const std::string& word) { return word.ends_with("bin" + name); });
}

// A masked unit has no settings, and hides the init script of the same name.
std::vector<Launch> launches_of(const Tree& tree, const std::string& program, const std::string& unit_name) {
    std::vector<Launch> launches;
    const auto units = find_units(tree);
    for (const auto& [name, unit] : units) {
        Words command;
        Words variables;
        for (const auto& [file, key, value] : effective_settings(tree, unit)) {
            if (key == "ExecStart") append(command, split_words(value));
            if (key == "Environment") append(variables, split_words(value));
            if (key == "EnvironmentFile") {
                append_file(tree, variables, value.substr(value.starts_with('-') ? 1 : 0));
            }
        }
        if (!runs(command, program)) continue;
        append(command, variables);
        launches.push_back({unit.file, command});
    }
    if (!units.contains(unit_name + ".service") && tree.has_file("/etc/init.d/" + unit_name)) {
        launches.push_back({"/etc/init.d/" + unit_name, {}});
        append_file(tree, launches.back().words, "/etc/default/" + unit_name);
    }
    for (const char* file : {"/etc/inetd.conf", "/etc/inittab"}) {
        for (const ConfigLine& line : read_config(tree, file)) {
            if (runs(line.words, program)) launches.push_back({file, line.words});
        }
    }
    return launches;
}

// Dropbear's -s turns passwords off. It may follow other flags that take no argument.
bool dropbear_is_safe(const Words& words) {
    return std::ranges::any_of(words, [](const std::string& word) {
        const std::size_t first_other = word.find_first_not_of("aBeEFgijkmRwz", 1);
        return word.starts_with('-') && first_other != std::string::npos && word[first_other] == 's';
    });
}

bool lshd_is_safe(const Words& words) {
    return is_among("--no-password", words) || is_among("--password-helper", words);
}

bool ftpd_is_safe(const Words& words) {
    return is_among("pam", words) || is_among("--anonymous-only", words) || is_among("-A", words);
}

struct Launched {
    std::string program;
    std::string unit_name;
    std::string_view sign;  // a text that only the builds which read shadow hold
    bool (*is_safe)(const Words&);
    std::string cure;
};

// These are part of pam_unix or of crooked, or they ask for a group's password.
bool is_known_to_be_harmless(const std::string& name) {
    return name.ends_with("chkpwd") || is_among(name, {"unix_update", "newgrp", "sg", "gpasswd"});
}

// Only a set-id program can read shadow on behalf of a user.
void find_set_id_programs(const Tree& tree, const std::string& directory, ShadowReaders& found) {
    const std::string real_directory = tree.real(directory);
    for (const std::string& name : tree.names(directory)) {
        struct stat status {};
        if (lstat(concat(real_directory, "/", name).c_str(), &status) != 0 || !S_ISREG(status.st_mode) ||
            (status.st_mode & (S_ISUID | S_ISGID)) == 0 ||
            std::cmp_greater(status.st_size, Tree::size_limit) || is_known_to_be_harmless(name)) {
            continue;
        }
        const std::string path = concat(directory, "/", name);
        const std::string program = tree.text(path);
        if (mentions(program, "getspnam") && mentions(program, "libcrypt.so") &&
            !mentions(program, "libpam.so")) {
            found.push_back({name, path, "it is set-id, and was built with crypt and without PAM",
                             "Remove it, or replace it with a program that uses PAM."});
        }
    }
}

}  // namespace

void find_launched_programs(const Tree& tree, ShadowReaders& found) {
    const std::vector<Launched> known{
        {"/usr/sbin/dropbear", "dropbear", "getspnam", dropbear_is_safe,
         "Allow only keys with its option -s, or use OpenSSH."},
        {"/usr/sbin/lshd", "lsh-server", "getspnam", lshd_is_safe,
         "Allow only keys with its option --no-password, or use OpenSSH."},
        {"/usr/sbin/ftpd", "inetutils-ftpd", "passwd authentication", ftpd_is_safe,
         "Give it the option --auth=pam."},
        {"/sbin/fgetty", "fgetty", "login", [](const Words&) { return false; }, "Use agetty."},
    };
    for (const Launched& candidate : known) {
        const std::string program = tree.text(candidate.program);
        const std::string name = candidate.program.substr(candidate.program.rfind('/') + 1);
        if (!mentions(program, candidate.sign)) continue;
        if (name == "dropbear" && mentions(program, "pam_authenticate")) continue;
        for (const Launch& launch : launches_of(tree, candidate.program, candidate.unit_name)) {
            if (candidate.is_safe(launch.words)) continue;
            found.push_back(
                {name, launch.file, concat("it starts ", name, " with passwords allowed"), candidate.cure});
        }
    }
}

void find_local_programs(const Tree& tree, ShadowReaders& found) {
    std::set<std::string> seen;
    for (const std::string directory :
         {"/usr/bin", "/usr/sbin", "/bin", "/sbin", "/usr/local/bin", "/usr/local/sbin"}) {
        if (!seen.insert(tree.real(directory)).second) continue;
        find_set_id_programs(tree, directory, found);
        for (const char* name : {"login", "su", "vlock"}) {
            const std::string path = concat(directory, "/", name);
            const std::string real = tree.real(path);
            const std::string box = real.substr(real.rfind('/') + 1);
            if ((box == "busybox" || box == "toybox") && !mentions(tree.text(path), "libpam.so")) {
                found.push_back({box, path, "it is a link to " + box,
                                 concat("Install a ", name, " that uses PAM in its place.")});
            }
        }
    }
    if (const std::string menu = "/lib/recovery-mode/options/root"; mentions(tree.text(menu), "sulogin")) {
        found.push_back({"friendly-recovery", menu, "it runs the stock sulogin",
                         "Remove the package; systemd's rescue mode takes root's password.",
                         ShadowReader::Serves::root});
    }
}

}  // namespace crooked::tool
