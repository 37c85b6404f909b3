// These functions find and run the programs that were installed together with this library. Their paths
// follow from the library's own, and never from the environment or from a caller.
#pragma once

#include <chrono>
#include <vector>

#include "base/text.h"

namespace crooked {

// Returns the path of a program in libexec, such as "crooked-cell".
CROOKED_PRIVATE std::string libexec_program(std::string_view name);
// Returns the path of the set-id helper, crooked-chkpwd.
CROOKED_PRIVATE std::string helper_program();

// Returns the words as execve(2) takes them. The result points into them.
inline std::vector<char*> pointers_to(std::vector<std::string>& words) {
    std::vector<char*> pointers;
    pointers.reserve(words.size() + 1);
    for (std::string& word : words) pointers.push_back(word.data());
    pointers.push_back(nullptr);
    return pointers;
}

// Runs a command, and returns the one packet with which it answers on its descriptor 0. It throws if the
// program cannot be started or has not answered in time.
CROOKED_PRIVATE std::string ask_program(std::vector<std::string> command, std::chrono::seconds patience);

}  // namespace crooked
