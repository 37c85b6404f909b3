// This file inspects, installs and removes the systemd drop-ins that run crooked-sulogin in rescue and
// emergency mode. It refuses a change to root's account that would leave the console open.

#include "host/console/console.h"

#include <err.h>
#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <tuple>

#include "base/error.h"
#include "change/durable.h"
#include "host/console/dracut.h"
#include "host/console/run_program.h"
#include "process/installed.h"
#include "store/protection.h"

namespace crooked {
namespace {

// systemd applies drop-ins in the order of their names, whatever their directories.
constexpr const char* drop_in_name = "zzzz-crooked.conf";

// This file exists from before the drop-ins are written until the running systemd has read them, so a run
// that is killed between the two leaves them "missing". It is in /run because a new boot reads them anyway.
constexpr const char* reload_is_due = "/run/systemd/system/.crooked-reload";

std::string drop_in_directory(std::string_view mode) {
    return concat("/etc/systemd/system/", mode, ".service.d");
}

std::string as_unit_word(std::string_view path) {
    std::string word;
    for (const char c : path) word += c == '%' ? "%%" : c == ' ' ? "\\x20" : std::string(1, c);
    return word;
}

// A drop-in with any other text counts as missing, so a new wording would disown those of earlier releases.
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

// Returns true if, without our drop-in, the unit would run nothing but systemd's own prompt.
bool runs_stock_prompt(const Tree& tree, Unit unit) {
    unit.drop_ins.erase(drop_in_name);
    return std::ranges::all_of(effective_settings(tree, unit), [](const UnitSetting& setting) {
        std::string_view command = setting.value;
        return setting.key != "ExecStart" || take_word(command).ends_with("/systemd-sulogin-shell");
    });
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
    // A tree may get the package later, and until then the drop-ins keep its console shut.
    if (site.root().empty() && console.drop_ins != DropIns::not_needed && !console.prompt_is_installed) {
        return concat(console.prompt, " is missing, so the rescue console could not check root's password; ",
                      "install crooked again, or keep root's hash with --keep-unix");
    }
    if (console.drop_ins != DropIns::overridden) return {};
    return concat(console.overriding_file,
                  " keeps crooked's prompt off the rescue console; give it a name that", " sorts before ",
                  drop_in_name, " and run systemctl daemon-reload, or keep root's hash with --keep-unix");
}

// Resolves the links in a path whose end may not exist yet.
std::string path_to_write(const Site& site, const std::string& path) {
    return site.root().empty() ? std::filesystem::weakly_canonical(path).string() : site.path(path);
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

// After a boot with init=/bin/sh, /run may still say that systemd is running, since it ran in the initramfs.
bool another_init_runs() {
    const SystemFile name("/proc/1/comm");
    return !name.is_missing() && !name.is_closed() && name.read(64).reveal() != "systemd\n";
}

// systemd holds both units in memory, and would run the old command until it has reloaded.
void reload_systemd(const Site& site) {
    if (!runs_systemd(site)) return;
    if (!systemctl({"daemon-reload"}).succeeded && !another_init_runs()) {
        fail(Fault::system,
             "systemd has not read the rescue console's new settings; run systemctl daemon-reload to see "
             "why, and then run this again");
    }
    if (unlink(reload_is_due) != 0 && errno != ENOENT) fail_errno("cannot remove ", reload_is_due);
}

void install_drop_ins(const Site& site, const Console& console) {
    if (!console.obstacle.empty()) fail(Fault::refused, console.obstacle);
    if (console.drop_ins != DropIns::missing) return;
    if (runs_systemd(site) && !Descriptor(open(reload_is_due, O_WRONLY | O_CREAT | O_CLOEXEC, 0600))) {
        fail_errno("cannot create ", reload_is_due);
    }
    for (const std::string_view mode : console_modes) {
        const Directory directory = make_directory(path_to_write(site, drop_in_directory(mode)));
        StagedFile(directory, ".crooked", drop_in_text(console.prompt, mode), {geteuid(), getegid(), 0644})
            .publish(drop_in_name);
        sync(directory);
    }
    reload_systemd(site);
}

void remove_drop_ins(const Site& site) {
    bool removed = false;
    for (const std::string_view mode : console_modes) {
        const auto directory = Directory::open(path_to_write(site, drop_in_directory(mode)));
        if (!directory || !path_exists(directory->path(drop_in_name))) continue;
        remove_file(*directory, drop_in_name);
        sync(*directory);
        std::ignore = rmdir(directory->path().c_str());  // it stays if it holds the administrator's files
        removed = true;
    }
    if (removed) reload_systemd(site);
}

}  // namespace

Console inspect_console(const Site& site) {
    Console console;
    if (!site.is_system()) return console;
    const Tree tree(site);
    const auto units = find_units(tree);
    console.forcings = find_forcings(tree, units);
    console.prompt = find_prompt(tree);
    console.can_hand_over = console.prompt_is_installed = tree.has_file(console.prompt);
    bool has_systemd = false;
    bool complete = true;
    for (const std::string_view mode : console_modes) {
        const std::string ours = concat(drop_in_directory(mode), "/", drop_in_name);
        complete = complete && tree.text(ours) == drop_in_text(console.prompt, mode);
        const auto unit = units.find(concat(mode, ".service"));
        if (unit == units.end() || unit->second.file.empty()) continue;
        has_systemd = true;
        console.can_hand_over = console.can_hand_over && runs_stock_prompt(tree, unit->second);
        const std::string overriding = find_overriding_file(tree, unit->second, ours);
        if (!overriding.empty()) console.overriding_file = tree.shown(overriding);
    }
    // The file is looked for last, since a writer that is at work meanwhile creates it first.
    if (has_systemd) {
        console.drop_ins = complete && !tree.has_file(reload_is_due) ? DropIns::in_force : DropIns::missing;
    }
    if (!console.overriding_file.empty()) console.drop_ins = DropIns::overridden;
    console.obstacle = obstacle_in(site, console);
    return console;
}

std::string marker_obstacle(const Site& site, Writer writer) {
    if (!site.is_system()) return {};
    try {
        const Console console = inspect_console(site);
        if (!console.obstacle.empty()) return console.obstacle;
        if (const auto obstacle = find_dracut_obstacle(Tree(site))) {
            return concat(
                obstacle->file, " ", obstacle->problem,
                ", so dracut's next image could open a root shell without a password once root has no "
                "Unix hash; ",
                obstacle->cure, ", or keep root's hash with --keep-unix");
        }
        if (writer == Writer::tool || console.drop_ins != DropIns::missing) return {};
        return "the rescue console does not run crooked's prompt, which only crooked-passwd installs; run "
               "crooked-passwd --protect, or enrol the account with crooked-passwd --retire-unix";
    } catch (const Error& error) {
        return concat("cannot tell whether this host forces sulogin: ", error.what());
    }
}

void require_console_safe_for_lock(const Site& site, std::string_view name) {
    const Tree tree(site);
    auto units = find_units(tree);
    for (auto& [unit_name, unit] : units) unit.drop_ins.erase(drop_in_name);
    const std::vector<Forcing> forcings = find_forcings(tree, units);
    const std::string file = forcings.empty() ? find_forcing_dracut_script(tree) : forcings.front().file;
    if (file.empty()) return;
    fail(Fault::refused, file, " forces sulogin, which opens a root shell without a password once ", name,
         " is locked; nothing was changed. Give it a Unix password instead, with --remove and no --lock");
}

bool lacks_drop_ins(const Site& site) {
    const bool is_marked = std::ranges::any_of(Accounts(site).all(), is_marked_root);
    if (!is_marked && protection_of(site) != Protection::on) return false;
    const Console console = inspect_console(site);
    return console.drop_ins == DropIns::missing && console.obstacle.empty() &&
           (is_marked || console.can_hand_over);
}

void sync_drop_ins(const Site& site, Package package) {
    const Accounts accounts(site);
    if (std::ranges::any_of(accounts.all(), is_marked_root)) {
        return install_drop_ins(site, inspect_console(site));
    }
    if (package == Package::stays && protection_of(site) == Protection::on) {
        if (const Console console = inspect_console(site); console.can_hand_over) {
            if (console.obstacle.empty()) install_drop_ins(site, console);
            return;
        }
    }
    const auto is_in_doubt = [](const Account& account) {
        return account.uid == 0 && may_have_marker(account);
    };
    if (std::ranges::none_of(accounts.all(), is_in_doubt)) remove_drop_ins(site);
}

void adapt_console(const Site& site, RootChange change, std::string_view name) {
    if (change == RootChange::gets_lock) return require_console_safe_for_lock(site, name);
    if (change == RootChange::gets_marker) {
        if (const std::string obstacle = marker_obstacle(site); !obstacle.empty()) {
            fail(Fault::refused, obstacle);
        }
        const Console console = inspect_console(site);
        install_drop_ins(site, console);
        // The files may have come from a backup, or a command that overrode ours may just have been removed.
        if (console.drop_ins == DropIns::in_force) reload_systemd(site);
        return;
    }
    try {
        sync_drop_ins(site);
    } catch (const std::exception& error) {
        // The change stands, and has left the console no less safe than it was.
        warnx("warning: %s", log_text(error.what()).c_str());
    }
}

}  // namespace crooked
