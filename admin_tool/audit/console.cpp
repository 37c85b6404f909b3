// This file reports a forced sulogin or a missing rescue prompt on a host where root has no Unix hash.

#include "host/console/console.h"

#include <algorithm>

#include "audit/parts.h"
#include "store/protection.h"

namespace crooked::tool {
namespace {

// The command runs this machine's crooked-sulogin, even when it is a tree that needs the change.
std::string sync_command(const Site& site, const Console& console) {
    const std::string line = shell_word(console.prompt) + " --sync";
    return site.root().empty() ? line : concat(line, " --root ", shell_word(site.root()));
}

// A protected host has the drop-ins even while root has no marker, and they hide a command that was added
// later.
void audit_hand_over(const Site& site, Findings& findings) {
    if (protection_of(site) != Protection::on) return;
    const Console console = inspect_console(site);
    if (console.drop_ins != DropIns::in_force || console.can_hand_over) return;
    findings.push_back({"no-rescue-prompt", "root",
                        "crooked's drop-ins keep rescue or emergency mode from running the command that is "
                        "set for it, although root does not need them",
                        sync_command(site, console), Severity::warning});
}

}  // namespace

void audit_console(const Site& site, Findings& findings) {
    if (!site.is_system()) return;
    const Accounts accounts(site);
    const auto root = std::find_if(accounts.all().begin(), accounts.all().end(), is_marked_root);
    if (root == accounts.all().end()) return audit_hand_over(site, findings);

    const Console console = inspect_console(site);
    const bool can_sync = console.obstacle.empty();
    const std::string remedy = can_sync ? sync_command(site, console) : "";
    bool drop_ins_are_reported = false;
    for (const Forcing& forcing : console.forcings) {
        const bool curable = forcing.cure == Forcing::Cure::drop_ins;
        if (curable && console.drop_ins == DropIns::in_force) continue;
        drop_ins_are_reported = drop_ins_are_reported || (curable && can_sync);
        findings.push_back(
            {"forced-sulogin", forcing.file,
             "it forces sulogin, and root has no Unix hash: the rescue console opens a root shell without a "
             "password",
             remedy, Severity::error,
             can_sync
                 ? ""
                 : concat("Take --force or SYSTEMD_SULOGIN_FORCE out of the file, or give root a Unix hash: ",
                          command(site, "--remove", root->name))});
    }
    if (console.drop_ins == DropIns::missing && !drop_ins_are_reported) {
        findings.push_back({"no-rescue-prompt", std::string(root->name),
                            "the account has no Unix hash, and rescue and emergency mode do not run "
                            "crooked's prompt, so they cannot check its password",
                            remedy, Severity::error,
                            can_sync ? "" : "Mend the finding forced-sulogin first."});
    } else if (console.drop_ins == DropIns::overridden) {
        findings.push_back(
            {"no-rescue-prompt", console.overriding_file,
             "it keeps crooked's prompt off the rescue console, and root has no Unix hash for the stock "
             "prompt to check",
             "", Severity::error,
             concat("Remove the file or give it a name that sorts before zzzz-crooked.conf, then run ",
                    sync_command(site, console))});
    } else if (console.drop_ins == DropIns::in_force && !console.prompt_is_installed) {
        findings.push_back({"no-rescue-prompt", site.entry(console.prompt),
                            "it is missing, so rescue and emergency mode cannot start", "", Severity::error,
                            "Install the crooked package there."});
    }
}

}  // namespace crooked::tool
