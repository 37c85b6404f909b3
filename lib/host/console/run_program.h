// These functions run one of this machine's own programs, such as sshd, lsinitrd or authselect.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "store/site.h"

namespace crooked {

struct ProgramResult {
    bool succeeded;
    std::string output;
};

enum class StandardError { dropped, added_to_output };

// The command's first word is an absolute path. The program gets no input, so it can ask nothing, and no
// environment but a plain one and `variables`. A program that is missing counts as one that has failed.
ProgramResult run_program(std::vector<std::string> command, StandardError errors,
                          std::vector<std::string> variables = {});

// Returns the program's standard output, or nothing if it has failed.
std::optional<std::string> output_of(std::vector<std::string> command);

// Returns true if the site is the running host, and that was booted with systemd.
[[nodiscard]] bool runs_systemd(const Site& site);

// The output includes standard error.
ProgramResult systemctl(std::vector<std::string> words);

}  // namespace crooked
