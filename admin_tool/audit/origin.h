// Each random value R has an .origin file, which says when R was drawn, which builds of the hash libraries
// were installed, and that they passed the watchdog. A later build could have a backdoor that was written to
// fit R.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "cells/cells.h"

namespace crooked::tool {

// Returns the file's text for the present time and the libraries that the cells load. The text says that they
// passed the watchdog, so call require_honest_sha512 first.
std::string describe_origin(const Cells& cells);

// Releases before 0.4 never tested the fourth slices, and zeros there would turn C₂ back into C.
bool has_passed_watchdog(std::string_view origin);

// Returns the libraries that the cells load and that are not the builds named in `origin`.
std::vector<std::string> libraries_changed_since(const Cells& cells, std::string_view origin);

}  // namespace crooked::tool
