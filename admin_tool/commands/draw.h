// This file creates a store's random value R. --init, --rotate and setting a store's first password all do
// that.
#pragma once

#include "cli/options.h"

namespace crooked::tool {

[[nodiscard]] bool lacks_directory(const Site& site);

// Returns whether the store or its spare lacks something that the other has.
[[nodiscard]] bool needs_spare_update(const Site& site);

// Creates the store and draws R, unless that has been done. A store that was lost is restored from its spare.
void make_ready(const Options& options, const Site& site);
// This also brings the spare of a store that is there up to date.
void make_ready_with_spare(const Options& options, const Site& site);

}  // namespace crooked::tool
