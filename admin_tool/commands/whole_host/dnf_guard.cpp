// This file runs the rpm's script guard-removal after each command that can make the host depend on crooked,
// and after --disable.

#include "commands/whole_host/dnf_guard.h"

#include <unistd.h>

#include "cli/output.h"
#include "host/console/run_program.h"
#include "process/installed.h"

namespace crooked::tool {

void update_dnf_guard(const Options& options) {
    const Action action = options.action;
    const bool matters = action == Action::set || action == Action::batch || action == Action::import ||
                         action == Action::protect || action == Action::enable || action == Action::disable;
    if (!matters || options.dry_run || options.root || geteuid() != 0) return;
    std::vector<std::string> command{libexec_program("guard-removal")};
    if (access(command.front().c_str(), F_OK) != 0) return;
    if (action == Action::disable) command.emplace_back("--release");
    if (!output_of(command)) {
        warn(
            concat("dnf's list of protected packages was not updated; run ", command.front(), " to see why"));
    }
}

}  // namespace crooked::tool
