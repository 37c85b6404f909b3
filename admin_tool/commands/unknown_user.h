// These functions build the messages for a user name that is unknown or not enrolled.
#pragma once

#include "login/snapshot.h"

namespace crooked::tool {

// Returns a hint such as "; did you mean alice?", or no text for a name that the site knows, or that is near
// no other.
std::string name_hint(Snapshot& snapshot, std::string_view name);

[[noreturn]] void refuse_not_enrolled(const Site& site, std::string_view name);

}  // namespace crooked::tool
