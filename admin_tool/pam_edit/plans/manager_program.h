// These functions find and run pam-auth-update or authselect.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/console/run_program.h"

namespace crooked::tool {

// Returns the program's path on this machine. The caller's PATH is not searched.
std::optional<std::string> find_manager(std::string_view name);

// Runs it so that it asks no questions. The output includes standard error.
ProgramResult run_manager(std::vector<std::string> command, std::vector<std::string> variables = {});

// Throws, with what the program said, unless it succeeded.
void require_success(const std::vector<std::string>& command, const ProgramResult& result);

}  // namespace crooked::tool
