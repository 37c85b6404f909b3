// This file searches systemd's units, init scripts and the kernel's command line for sulogin's --force option
// and for the variable SYSTEMD_SULOGIN_FORCE.

#include "host/console/forcing.h"

#include <algorithm>

namespace crooked {
namespace {

using Files = std::vector<std::string>;

constexpr std::string_view variable = "SYSTEMD_SULOGIN_FORCE";

// Quotes count as blanks, so that the command inside `sh -c "..."` shows too.
std::vector<std::string> words_of(std::string_view text) {
    std::string plain;
    for (const char c : text) {
        if (std::string_view(";&|").find(c) != std::string_view::npos) {
            plain += " ; ";
        } else {
            plain += std::string_view("\"'`()\t\r\n").find(c) == std::string_view::npos ? c : ' ';
        }
    }
    std::vector<std::string> words = split(plain, ' ');
    std::erase(words, "");
    return words;
}

// getopt_long takes any unambiguous start of --force, and -e among other letters.
bool is_force_option(std::string_view word) {
    if (word.starts_with("--")) return word.size() > 2 && std::string_view("--force").starts_with(word);
    return word.starts_with('-') && word.find('e') != std::string_view::npos;
}

bool runs_forced_sulogin(std::string_view command) {
    bool in_sulogin = false;
    for (const std::string& word : words_of(command)) {
        if (in_sulogin && is_force_option(word)) return true;
        in_sulogin = word != ";" && (in_sulogin || word.ends_with("sulogin"));
    }
    return false;
}

// On the kernel's command line, the bare name means "yes".
bool sets_variable(std::string_view text) {
    std::string plain(text);
    std::erase_if(plain, [](char c) { return c == '"' || c == '\''; });
    std::replace(plain.begin(), plain.end(), '-', '_');
    return std::ranges::any_of(words_of(plain), [](const std::string& word) {
        const std::size_t at = word.find(variable);
        return at != std::string::npos && !is_among(to_lower(word.substr(at + variable.size())),
                                                    {"=", "=0", "=n", "=no", "=f", "=false", "=off"});
    });
}

bool any_line(const Tree& tree, const std::string& file, bool (*holds)(std::string_view)) {
    for (const std::string& line : split(tree.text(file), '\n')) {
        std::string_view words = line;
        const std::string_view first = take_word(words);
        if (!first.starts_with('#') && !first.starts_with(';') && holds(line)) return true;
    }
    return false;
}

Files with_files_in(const Tree& tree, Files files, const Files& directories, std::string_view ending) {
    for (const std::string& directory : directories) {
        for (const std::string& name : tree.names(directory)) {
            if (name.ends_with(ending)) files.push_back(concat(directory, "/", name));
        }
    }
    return files;
}

// Returns the files that set the variable for every unit, at this boot or at the next.
Files host_wide_settings(const Tree& tree) {
    Files files{"/etc/kernel/cmdline", "/etc/default/grub"};
    if (tree.is_running_host()) files.emplace_back("/proc/cmdline");
    files = with_files_in(tree, files, {"/etc/default/grub.d"}, ".cfg");
    Files generators;
    for (const char* top : {"/etc", "/run", "/usr/local/lib", "/usr/lib"}) {
        files.push_back(concat(top, "/systemd/system.conf"));
        files = with_files_in(tree, files, {concat(top, "/systemd/system.conf.d")}, ".conf");
        generators = with_files_in(tree, generators, {concat(top, "/systemd/system-generators")}, "");
    }
    std::erase_if(files, [&](const std::string& file) { return !any_line(tree, file, sets_variable); });
    // CoreOS's generator writes its drop-in only in a boot that asks for the console, so /run shows nothing
    // before.
    for (const std::string& generator : generators) {
        if (mentions(generator, "sulogin") && tree.has_file(generator)) files.push_back(generator);
    }
    return files;
}

Files own_settings(const Tree& tree, const std::vector<UnitSetting>& settings) {
    Files files;
    for (const auto& [file, key, value] : settings) {
        const bool is_command = key.starts_with("Exec");
        if ((key == "Environment" || is_command) && sets_variable(value)) files.push_back(file);
        const std::string named = value.substr(value.starts_with('-') ? 1 : 0);
        if (key == "EnvironmentFile" && any_line(tree, named, sets_variable)) files.push_back(named);
    }
    return files;
}

// A host that has moved to systemd keeps its old inittab, which nothing reads.
Files forcing_init_scripts(const Tree& tree) {
    if (tree.real("/sbin/init").ends_with("/systemd")) return {};
    // These are the files of sysvinit, OpenRC, finit and runit.
    Files files = with_files_in(
        tree, {"/etc/inittab", "/etc/rc.conf", "/etc/finit.conf"},
        {"/etc/inittab.d", "/etc/init.d", "/etc/runit", "/etc/runit/runsvdir/single/sulogin"}, "");
    std::erase_if(files, [&](const std::string& file) { return !any_line(tree, file, runs_forced_sulogin); });
    return files;
}

}  // namespace

std::vector<Forcing> find_forcings(const Tree& tree, const std::map<std::string, Unit>& units) {
    std::vector<Forcing> forcings;
    const auto add = [&](const Files& files, Forcing::Cure cure) {
        for (const std::string& file : files) {
            const Forcing forcing{tree.shown(file), cure};
            if (!is_among(forcing, forcings)) forcings.push_back(forcing);
        }
    };
    add(forcing_init_scripts(tree), Forcing::Cure::by_hand);
    for (const auto& unit : units) {
        const bool is_ours = std::ranges::any_of(
            console_modes, [&](auto mode) { return unit.first == concat(mode, ".service"); });
        const auto settings = effective_settings(tree, unit.second);
        for (const auto& [file, key, value] : settings) {
            if (!key.starts_with("Exec")) continue;
            const auto cure =
                is_ours && key == "ExecStart" ? Forcing::Cure::drop_ins : Forcing::Cure::by_hand;
            if (runs_forced_sulogin(value)) add({file}, cure);
            if (mentions(value, "systemd-sulogin-shell")) {
                add(own_settings(tree, settings), cure);
                add(host_wide_settings(tree), cure);
            }
        }
    }
    return forcings;
}

}  // namespace crooked
