// This file inspects, installs and removes the systemd drop-ins that run crooked-sulogin in rescue and
// emergency mode. It refuses a change to root's account that would leave the console open.

#include "host/console/console.h"

#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <filesystem>
#include <tuple>

#include "base/error.h"
#include "change/durable.h"
#include "host/console/dracut.h"
#include "host/console/forcing.h"
#include "process/installed.h"

namespace crooked {
namespace {

// systemd applies drop-ins in the order of their names, whatever their directories.
constexpr const char* drop_in_name = "zzzz-crooked.conf";
constexpr const char* local_units = "/etc/systemd/system";

std::string drop_in_directory(std::string_view mode) {
    return concat(local_units, "/", mode, ".service.d");
}

std::string as_unit_word(std::string_view path) {
    std::string word;
    for (const char c : path) word += c == '%' ? "%%" : c == ' ' ? "\\x20" : std::string(1, c);
    return word;
}

std::string drop_in_text(std::string_view prompt, std::string_view mode) {
    return concat(
        "# Written by crooked, and removed when root has a Unix hash again: see crooked-sulogin(8).\n",
        "[Service]\nExecStart=\nExecStart=-", as_unit_word(prompt), " ", mode, "\n");
}

std::string find_prompt(const Tree& tree) {
    if (tree.is_running_host()) {
        const std::filesystem::path cell = libexec_program("crooked-cell");
        return std::filesystem::weakly_canonical(cell.parent_path()) / "crooked-sulogin";
    }
    const std::string packaged = "/usr/libexec/crooked/crooked-sulogin";
    const std::string local = "/usr/local/libexec/crooked/crooked-sulogin";
    return !tree.has_file(packaged) && tree.has_file(local) ? local : packaged;
}

// Returns a drop-in that hides ours or that sets the command after it, if the unit has one.
std::string find_overriding_file(const Tree& tree, const Unit& unit, const std::string& ours) {
    for (auto it = unit.drop_ins.lower_bound(drop_in_name); it != unit.drop_ins.end(); ++it) {
        const auto& [name, file] = *it;
        if (file == ours) continue;
        const auto settings = read_settings(tree, file);
        const auto is_command = [](const UnitSetting& setting) { return setting.key == "ExecStart"; };
        if (name == drop_in_name || std::any_of(settings.begin(), settings.end(), is_command)) return file;
    }
    return {};
}

std::string obstacle_in(const Site& site, const Console& console) {
    for (const Forcing& forcing : console.forcings) {
        if (forcing.cure == Forcing::Cure::by_hand) {
            return concat(
                forcing.file, " forces sulogin, which opens a root shell without a password once root",
                " has no Unix hash; take --force or SYSTEMD_SULOGIN_FORCE out of that file, or keep",
                " root's hash with --keep-unix");
        }
    }
    // An image may get the package later, and until then the drop-ins keep its console shut.
    if (site.root().empty() && console.drop_ins != DropIns::not_needed && !console.prompt_is_installed) {
        return concat(console.prompt, " is missing, so the rescue console could not check root's password; ",
                      "install crooked again, or keep root's hash with --keep-unix");
    }
    if (console.drop_ins != DropIns::overridden) return {};
    return concat(console.overriding_file,
                  " keeps crooked's prompt off the rescue console; give it a name that", " sorts before ",
                  drop_in_name, ", or keep root's hash with --keep-unix");
}

std::string initramfs_obstacle(const Site& site) {
    try {
        const auto fault = site.is_system() ? find_dracut_fault(Tree(site)) : std::nullopt;
        if (!fault) return {};
        return concat(fault->file, " ", fault->problem,
                      ", so dracut's next image could open a root shell without a password once root has no "
                      "Unix hash; ",
                      fault->cure, ", or keep root's hash with --keep-unix");
    } catch (const Error& error) {
        return concat("cannot tell what dracut would put into its next image: ", error.what());
    }
}

// Creates the directory and its parents. The links in `real` must have been resolved already.
Directory make_directory(const std::string& real) {
    if (auto existing = Directory::open(real)) return std::move(*existing);
    const Directory parent = make_directory(real.substr(0, real.rfind('/')));
    if (mkdir(real.c_str(), 0755) != 0 && errno != EEXIST) fail_errno("cannot create ", real);
    auto made = Directory::open(real);
    if (!made || fchmod(made->fd(), 0755) != 0) fail_errno("cannot create ", real);
    sync(parent);
    return std::move(*made);
}

// systemd holds both services in memory, and would run the old command until it has reloaded.
ConsoleChange announce_change(const Tree& tree) {
    if (tree.is_running_host() && access("/run/systemd/system", F_OK) == 0 &&
        tree.text("/proc/1/comm") == "systemd\n") {
        std::ignore = kill(1, SIGHUP);
    }
    return ConsoleChange::changed;
}

}  // namespace

Console inspect_console(const Site& site) {
    Console console;
    if (!site.is_system()) return console;
    const Tree tree(site);
    const auto services = find_services(tree);
    console.forcings = find_forcings(tree, services);
    console.prompt = find_prompt(tree);
    console.prompt_is_installed = tree.has_file(console.prompt);
    bool has_systemd = false;
    bool complete = true;
    for (const std::string_view mode : console_modes) {
        const std::string ours = concat(drop_in_directory(mode), "/", drop_in_name);
        complete = complete && tree.text(ours) == drop_in_text(console.prompt, mode);
        const auto service = services.find(concat(mode, ".service"));
        if (service == services.end() || service->second.file.empty()) continue;
        has_systemd = true;
        const std::string overriding = find_overriding_file(tree, service->second, ours);
        if (!overriding.empty()) console.overriding_file = tree.shown(overriding);
    }
    if (has_systemd) console.drop_ins = complete ? DropIns::in_force : DropIns::missing;
    if (!console.overriding_file.empty()) console.drop_ins = DropIns::overridden;
    return console;
}

std::string drop_in_obstacle(const Site& site) {
    try {
        return obstacle_in(site, inspect_console(site));
    } catch (const Error& error) {
        return concat("cannot tell whether this host forces sulogin: ", error.what());
    }
}

std::string marker_obstacle(const Site& site) {
    const std::string obstacle = drop_in_obstacle(site);
    return obstacle.empty() ? initramfs_obstacle(site) : obstacle;
}

void require_console_safe_for_lock(const Site& site, std::string_view name) {
    const Tree tree(site);
    auto services = find_services(tree);
    for (auto& [unit_name, unit] : services) unit.drop_ins.erase(drop_in_name);
    const std::vector<Forcing> forcings = find_forcings(tree, services);
    const std::string file = forcings.empty() ? find_forcing_dracut_script(tree) : forcings.front().file;
    if (file.empty()) return;
    fail(Fault::refused, file, " forces sulogin, which opens a root shell without a password once ", name,
         " is locked; nothing was changed. Give it a Unix password instead, with --remove and no --lock");
}

ConsoleChange guard_console(const Site& site) {
    const Console console = inspect_console(site);
    if (const std::string obstacle = obstacle_in(site, console); !obstacle.empty()) {
        fail(Fault::refused, obstacle);
    }
    if (console.drop_ins != DropIns::missing) return ConsoleChange::none;
    const Tree tree(site);
    for (const std::string_view mode : console_modes) {
        const Directory directory = make_directory(tree.real(drop_in_directory(mode)));
        StagedFile(directory, ".crooked", drop_in_text(console.prompt, mode), {geteuid(), getegid(), 0644})
            .publish(drop_in_name);
        sync(directory);
    }
    return announce_change(tree);
}

ConsoleChange release_console(const Site& site) {
    if (!site.is_system()) return ConsoleChange::none;
    const Tree tree(site);
    bool removed = false;
    for (const std::string_view mode : console_modes) {
        const auto directory = Directory::open(tree.real(drop_in_directory(mode)));
        if (!directory || !path_exists(directory->path(drop_in_name))) continue;
        remove_file(*directory, drop_in_name);
        sync(*directory);
        std::ignore = rmdir(directory->path().c_str());  // it stays if it holds the administrator's files
        removed = true;
    }
    return removed ? announce_change(tree) : ConsoleChange::none;
}

void adapt_console(const Site& site, RootChange change, std::string_view name) {
    switch (change) {
        case RootChange::gets_marker:
            if (const std::string obstacle = initramfs_obstacle(site); !obstacle.empty()) {
                fail(Fault::refused, obstacle);
            }
            // An earlier run may have been killed after it wrote the drop-ins and before it told systemd.
            if (guard_console(site) == ConsoleChange::none) announce_change(Tree(site));
            return;
        case RootChange::keeps_marker:
            // Root may still change its password on a host that has come to force sulogin.
            if (drop_in_obstacle(site).empty()) guard_console(site);
            return;
        case RootChange::gets_lock:
            require_console_safe_for_lock(site, name);
            return;
        case RootChange::lost_last_marker:
            release_console(site);
            return;
    }
    fail(Fault::refused, "the change to root's account is of an unknown kind");
}

}  // namespace crooked
