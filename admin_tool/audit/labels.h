// This audit checks whether SELinux, where a host has it, knows crooked's files.
#pragma once

#include "audit/findings.h"

namespace crooked::tool {

void audit_labels(const Site& site, Findings& findings);

}  // namespace crooked::tool
