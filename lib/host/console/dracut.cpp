// This file reads dracut's settings and scripts, to learn whether the next initramfs will include our module
// and whether it will force sulogin.

#include "host/console/dracut.h"

#include <map>

#include "base/text.h"

namespace crooked {
namespace {

constexpr const char* modules = "/usr/lib/dracut/modules.d";
constexpr const char* our_module = "/usr/lib/dracut/modules.d/99crooked/module-setup.sh";
constexpr const char* our_settings = "/usr/lib/dracut/dracut.conf.d/zzzz-crooked.conf";

// A file in /etc hides the one of the same name in /usr/lib.
std::vector<std::string> settings_files(const Tree& tree) {
    std::map<std::string, std::string> by_name;
    for (const char* directory : {"/etc/dracut.conf.d", "/usr/lib/dracut/dracut.conf.d"}) {
        for (const std::string& name : tree.names(directory)) {
            if (name.ends_with(".conf")) by_name.emplace(name, concat(directory, "/", name));
        }
    }
    std::vector<std::string> files{"/etc/dracut.conf"};
    for (const auto& [name, file] : by_name) files.push_back(file);
    return files;
}

// The files are shell scripts, in which a list may run over several lines or pass through a variable. So any
// file that both omits modules and has our module's name as a word is taken to omit ours.
bool omits_our_module(std::string_view text) {
    std::string code = " ";
    for (std::string_view line : split(text, '\n')) {
        for (const char c : take_until(line, '#')) {
            code += std::string_view("\"'=\t\\;").find(c) == std::string_view::npos ? c : ' ';
        }
        code += ' ';
    }
    return mentions(code, "omit_dracutmodules") && mentions(code, " crooked ");
}

}  // namespace

bool has_dracut(const Tree& tree) {
    return tree.has_file("/usr/lib/dracut/dracut-functions.sh");
}

std::optional<DracutObstacle> find_dracut_obstacle(const Tree& tree) {
    if (!has_dracut(tree)) return std::nullopt;
    for (const char* file : {our_module, our_settings}) {
        if (tree.text(file).empty()) {
            return DracutObstacle{tree.shown(file), "is missing",
                                  "install the crooked package there, or see crooked-sulogin(8)"};
        }
    }
    for (const std::string& file : settings_files(tree)) {
        if (file != our_settings && file.ends_with("/zzzz-crooked.conf")) {
            return DracutObstacle{tree.shown(file), "hides crooked's settings from dracut",
                                  "remove the file"};
        }
        if (omits_our_module(tree.text(file))) {
            return DracutObstacle{tree.shown(file), "tells dracut to omit the module crooked",
                                  "take crooked out of omit_dracutmodules"};
        }
    }
    return std::nullopt;
}

std::string find_forcing_dracut_script(const Tree& tree) {
    for (const std::string& name : tree.names(modules)) {
        if (!name.ends_with("dracut-systemd")) continue;
        const std::string script = concat(modules, "/", name, "/dracut-emergency.sh");
        const std::string text = tree.text(script);
        if (mentions(text, "sulogin -e") && !mentions(text, "SYSTEMD_SULOGIN_FORCE")) {
            return tree.shown(script);
        }
    }
    return {};
}

}  // namespace crooked
