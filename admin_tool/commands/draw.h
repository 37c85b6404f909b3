// This file creates a store's random value R. --init, --rotate and setting a store's first password all do
// that.
#pragma once

#include "cli/options.h"

namespace crooked::tool {

[[nodiscard]] bool lacks_directory(const Site& site);

// Creates the store and draws R, unless that has been done.
void make_ready(const Options& options, const Site& site);

}  // namespace crooked::tool
