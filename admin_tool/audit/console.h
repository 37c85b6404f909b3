// Whether the rescue console is safe, and usable, with root's password as it is.
#pragma once

#include "audit/findings.h"

namespace crooked::tool {

void audit_console(const Site& site, Findings& findings);

}  // namespace crooked::tool
