// The .origin file beside an R: when it was drawn, and for which builds of the hash libraries.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "cells/cells.h"

namespace crooked::tool {

// For now, and for the libraries that the cells load.
std::string describe_origin(const Cells& cells);

// The libraries that the cells load and that are not the builds named in `origin`.
std::vector<std::string> libraries_changed_since(const Cells& cells, std::string_view origin);

}  // namespace crooked::tool
