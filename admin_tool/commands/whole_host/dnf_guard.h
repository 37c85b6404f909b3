// This function keeps dnf from starting to remove crooked while the host needs it. The rpm's script
// guard-removal decides that, and says why it matters.
#pragma once

#include "cli/options.h"

namespace crooked::tool {

// Call it after a command. It does nothing where the rpm is not installed, and a failure is only a warning.
void update_dnf_guard(const Options& options);

}  // namespace crooked::tool
