// Moving a record to the current R, method and cost, at the only time when the password is at hand.
#pragma once

#include "login/snapshot.h"

namespace crooked {

// `entry` is the one that `password` has just opened. Returns whether a new record was written; none is if
// nothing is due, the store cannot be written, or the record has changed since. Throws if the write fails.
CROOKED_PRIVATE bool upgrade(const Site& site, std::string_view name, const Entry& entry,
                             const Secret& password, const Policy& policy);

}  // namespace crooked
