// This audit checks the store itself: the owners and modes of its files, its alarms, and its random value R.
#pragma once

#include "audit/findings.h"
#include "base/error.h"

namespace crooked::tool {

void audit_modes(const Site& site, Findings& findings);
void audit_alarms(const Site& site, Findings& findings);
void audit_randomness(Snapshot& snapshot, Findings& findings);

// Returns the command that gives everything in the store its right owner and mode, or no text if the store
// belongs to another user.
std::string modes_remedy(const Site& site);

// Returns the finding for a store that cannot be opened, or has no usable R.
Finding damaged_store(const Site& site, const Error& error);

}  // namespace crooked::tool
