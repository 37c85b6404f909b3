// Creating a store's random value R, which --init, --rotate and the store's first password all do.
#pragma once

#include "cli/options.h"

namespace crooked::tool {

[[nodiscard]] bool lacks_directory(const Site& site);

// Creates the store and draws R, unless that has been done.
void make_ready(const Options& options, const Site& site);

}  // namespace crooked::tool
