// This self-test makes and verifies a record in memory, before anyone's password comes to depend on one.
#pragma once

#include "audit/findings.h"

namespace crooked::tool {

// It uses the store's R if there is one, and writes nothing.
void audit_by_trial(const Site& site, Findings& findings);

}  // namespace crooked::tool
