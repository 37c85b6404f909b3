// This audit checks whether crooked-chkpwd can do its work. Screen lockers need it whenever the service does
// not answer.
#pragma once

#include "audit/crookedd.h"
#include "audit/findings.h"

namespace crooked::tool {

void audit_helper(const Site& site, const ServiceReport& service, Findings& findings);

}  // namespace crooked::tool
