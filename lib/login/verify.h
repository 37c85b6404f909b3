// The one password check, shared by the module, the helper and the tool. It writes nothing.
#pragma once

#include "login/snapshot.h"

namespace crooked {

enum class [[nodiscard]] Verdict{wrong, right, not_enrolled, unknown};

struct Check {
    Verdict verdict = Verdict::wrong;
    Entry entry;
};

// Where a name stands, before any password is asked for.
CROOKED_PRIVATE Standing standing_of(const Site& site, std::string_view name);

// A locked account and an unknown name cost the same work as a wrong password.
CROOKED_PRIVATE Check verify(const Site& site, std::string_view name, const Secret& password);

// For a caller that holds the lock and has found an enrolled entry.
CROOKED_PRIVATE Verdict verify(Snapshot& snapshot, const Entry& entry, const Secret& password);

}  // namespace crooked
