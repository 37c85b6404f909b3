// Each random value R has an .origin file, which says when R was drawn and which builds of the hash libraries
// were installed. A later build could have a backdoor that was written to fit R.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "cells/cells.h"

namespace crooked::tool {

// Returns the file's text for the present time and the libraries that the cells load.
std::string describe_origin(const Cells& cells);

// Returns the libraries that the cells load and that are not the builds named in `origin`.
std::vector<std::string> libraries_changed_since(const Cells& cells, std::string_view origin);

}  // namespace crooked::tool
