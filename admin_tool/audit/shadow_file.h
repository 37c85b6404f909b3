// This audit checks that the system accounts' records can be kept where they belong: in shadow, with a spare
// copy of each random value R that they need.
#pragma once

#include "audit/findings.h"

namespace crooked::tool {

void audit_shadow_file(const Site& site, Findings& findings);
void audit_spare(const Site& site, Findings& findings);

}  // namespace crooked::tool
