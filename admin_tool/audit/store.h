// The store's owners and modes, and its R.
#pragma once

#include "audit/findings.h"
#include "base/error.h"

namespace crooked::tool {

void audit_modes(const Site& site, Findings& findings);
void audit_randomness(Snapshot& snapshot, Findings& findings);

// The command that gives everything in the store its right owner and mode. Empty for another user's store.
std::string modes_remedy(const Site& site);

// For a store that cannot be opened, or has no usable R.
Finding damaged_store(const Site& site, const Error& error);

}  // namespace crooked::tool
