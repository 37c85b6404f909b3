// This file runs systemctl, and reloads systemd after a command has changed the rescue console's drop-ins.

#include "commands/whole_host/systemd.h"

#include <unistd.h>

#include "base/error.h"
#include "cli/output.h"
#include "host/console/run_program.h"

namespace crooked::tool {
namespace {

std::optional<DropIns> drop_ins_now() {
    try {
        return inspect_console(Site::system()).drop_ins;
    } catch (const Error&) {
        return std::nullopt;  // only a change to root depends on them, and that reports the cause
    }
}

}  // namespace

bool systemctl(std::vector<std::string> words) {
    const char* program = access("/usr/bin/systemctl", X_OK) == 0 ? "/usr/bin/systemctl" : "/bin/systemctl";
    words.insert(words.begin(), program);
    return output_of(std::move(words)).has_value();
}

ConsoleReload::ConsoleReload(const Options& options) {
    const Action action = options.action;
    const bool moves_hashes = action == Action::set || action == Action::batch || action == Action::import ||
                              action == Action::remove || action == Action::protect ||
                              action == Action::unprotect;
    if (moves_hashes && geteuid() == 0 && !options.store && !options.root &&
        access("/run/systemd/system", F_OK) == 0) {
        before_ = drop_ins_now();
    }
}

void ConsoleReload::finish() const {
    if (before_ && before_ != drop_ins_now() && !systemctl({"daemon-reload"})) {
        warn("systemd has not read the rescue console's new settings; run systemctl daemon-reload");
    }
}

}  // namespace crooked::tool
