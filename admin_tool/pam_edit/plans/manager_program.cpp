// This file finds pam-auth-update or authselect, runs it non-interactively, and turns a failure into an
// error.

#include "pam_edit/plans/manager_program.h"

#include <unistd.h>

#include <algorithm>

#include "base/error.h"

namespace crooked::tool {

std::optional<std::string> find_manager(std::string_view name) {
    for (const char* folder : {"/usr/sbin/", "/usr/bin/", "/sbin/", "/bin/"}) {
        if (std::string path = concat(folder, name); access(path.c_str(), X_OK) == 0) return path;
    }
    return std::nullopt;
}

ProgramResult run_manager(std::vector<std::string> command, std::vector<std::string> variables) {
    variables.emplace_back("DEBIAN_FRONTEND=noninteractive");
    return run_program(std::move(command), StandardError::added_to_output, std::move(variables));
}

void require_success(const std::vector<std::string>& command, const ProgramResult& result) {
    if (result.succeeded) return;
    std::string said = result.output.substr(0, result.output.find_last_not_of('\n') + 1);
    std::ranges::replace(said, '\n', ' ');
    fail(Fault::system, command.front(), " failed, so nothing was changed", said.empty() ? "" : ": ", said);
}

}  // namespace crooked::tool
