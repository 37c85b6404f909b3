// These functions are shared by the commands that configuration management runs again and again.
#pragma once

#include "change/obstacles.h"
#include "cli/options.h"

namespace crooked::tool {

// Throws, with a remedy, if such a change is bound to fail. A dry run and a real one both call this before
// anything is written, so they end alike.
void require_changeable(const Site& site, Writes writes);

// Ends a command whose JSON says only whether it has changed anything, or in a dry run would.
Exit finish(const Options& options, bool changed);

}  // namespace crooked::tool
