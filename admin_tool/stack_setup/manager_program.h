// Running pam-auth-update or authselect.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace crooked::tool {

// Returns the program's path on this machine. The caller's PATH is not searched.
std::optional<std::string> find_manager(std::string_view name);

struct ManagerResult {
    bool succeeded;
    std::string output;  // standard output and standard error together
};

// The program gets no input, so it can ask nothing, and no environment but a plain one and `variables`.
ManagerResult run_manager(std::vector<std::string> command, std::vector<std::string> variables = {});

// Throws, with what the program said, unless it succeeded.
void require_success(const std::vector<std::string>& command, const ManagerResult& result);

}  // namespace crooked::tool
