// Running one of our programs to its end, unseen by the host program.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/file.h"

// glibc's other name for clone(2). Sanitizers wrap the usual one, and take every call of it for a fork.
extern "C" int bare_clone(int (*start)(void*), void* stack, int flags, void* data, ...) __asm__("__clone");

namespace crooked {

// The program has no environment, and its standard error goes nowhere. The result is its exit status, or 255
// if it had none; nothing if a host that waits even for hidden children has taken it.
CROOKED_PRIVATE std::optional<int> run_hidden(std::vector<std::string> command, const Descriptor& input,
                                              const Descriptor& output);

}  // namespace crooked
