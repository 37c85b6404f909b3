// What to say about a name that is not there.
#pragma once

#include "login/snapshot.h"

namespace crooked::tool {

// "; did you mean alice?" Nothing for a name that the site knows, or that is near no other.
std::string name_hint(Snapshot& snapshot, std::string_view name);

[[noreturn]] void refuse_not_enrolled(const Site& site, std::string_view name);

}  // namespace crooked::tool
