// Running one of this machine's own programs, such as sshd or lsinitrd, to ask it something.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace crooked {

// The first word is an absolute path. The program gets a fixed environment and no input, and what it writes
// to standard error is dropped. Returns its standard output, or nothing if it could not be run or failed.
std::optional<std::string> output_of(std::vector<std::string> command);

}  // namespace crooked
