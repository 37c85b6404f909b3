// This prompt asks for a password on the terminal, with echo turned off.
#pragma once

#include "base/secret.h"

namespace crooked::tool {

// Returns the bytes typed before Enter. The terminal is restored even if a signal ends or stops the program.
Secret prompt_hidden(std::string_view prompt);

}  // namespace crooked::tool
