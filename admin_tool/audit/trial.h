// A record made and opened in memory, before anyone's password comes to depend on one.
#pragma once

#include "audit/findings.h"

namespace crooked::tool {

// With the store's R if it has one. It writes nothing.
void audit_by_trial(const Site& site, Findings& findings);

}  // namespace crooked::tool
