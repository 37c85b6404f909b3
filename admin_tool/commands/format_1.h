// Releases before 0.4 kept each system account's record in a file, and only a bare marker in shadow. --init
// and --protect move such records into shadow, which needs no password.
#pragma once

#include "login/snapshot.h"

namespace crooked::tool {

// Returns the accounts that have a bare marker, and a record and a line in shadow for it to move to.
std::vector<std::string> movable_accounts(Snapshot& snapshot);

// Moves those accounts' records with one rename of shadow, and returns their names.
std::vector<std::string> move_records_into_shadow(const Site& site);

}  // namespace crooked::tool
