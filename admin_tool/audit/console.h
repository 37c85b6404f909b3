// The audit of the rescue console reports a console that opens without root's password, or refuses it.
#pragma once

#include "audit/findings.h"

namespace crooked::tool {

void audit_console(const Site& site, Findings& findings);

}  // namespace crooked::tool
