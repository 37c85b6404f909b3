// The .origin file beside an R: when it was drawn, and for which builds of the hash libraries.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace crooked::tool {

// For now, and for the libraries in this process.
std::string describe_origin();

// The libraries in this process that are not the builds named in `origin`.
std::vector<std::string> libraries_changed_since(std::string_view origin);

}  // namespace crooked::tool
