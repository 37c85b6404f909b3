// The spare, in /var/lib/crooked, is a second copy of each of the system store's random values R and of its
// state of protection. A password field needs nothing but its R, so with the spare the loss of /etc/crooked
// loses no such password. Only the tool uses it.
#pragma once

#include "change/store_writer.h"

namespace crooked {

// Returns the spare's directory, which may not exist.
CROOKED_PRIVATE std::string spare_of(const Site& site);

// This lists what the store and its spare must copy from each other in order to agree. An R that is damaged
// on both sides is in neither list.
struct SpareWork {
    std::vector<std::string> to_save;     // the ids of the Rs that the spare lacks, or has damaged
    std::vector<std::string> to_restore;  // the same for the store
    // The store's state counts, unless that is "off" and the store shows other signs of having been lost.
    std::optional<Protection> protection_to_save;
    std::optional<Protection> protection_to_restore;

    [[nodiscard]] bool saves() const { return !to_save.empty() || protection_to_save; }
    [[nodiscard]] bool restores() const { return !to_restore.empty() || protection_to_restore; }
};

// This writes nothing. A named store has no spare, so it has no such work.
CROOKED_PRIVATE SpareWork compare_with_spare(const Site& site);

// Does that work under the writer's lock, and returns what was done.
CROOKED_PRIVATE SpareWork reconcile_with_spare(const Site& site, const StoreWriter& writer);

// Gives the spare an R that the store is about to get.
CROOKED_PRIVATE void save_new_randomness(const Site& site, const StoreWriter& writer, const Oracle& oracle);

// Copies a new state of protection to the spare. A fault of the spare must not keep a host from leaving, so
// this does not throw, and --check reports the difference.
void try_to_save_protection(const Site& site, Protection protection);

}  // namespace crooked
