// This file runs the rpm's script guard-removal after each command that can make the host depend on crooked,
// and after --disable.

#include <unistd.h>

#include "cli/output.h"
#include "commands/actions.h"
#include "host/console/run_program.h"
#include "process/installed.h"

namespace crooked::tool {

void update_dnf_guard(Command action, const Options& options) {
    const bool matters = is_among(
        action, std::array{set_password, set_batch, import_hashes, protect, enable_module, disable_module});
    if (!matters || options.dry_run || options.root || geteuid() != 0) return;
    std::vector<std::string> command{libexec_program("guard-removal")};
    if (access(command.front().c_str(), F_OK) != 0) return;
    if (action == disable_module) command.emplace_back("--release");
    if (!output_of(command)) {
        warn(
            concat("dnf's list of protected packages was not updated; run ", command.front(), " to see why"));
    }
}

}  // namespace crooked::tool
