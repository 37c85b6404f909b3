// Whether crooked-chkpwd can do its work. Screen lockers have no other way to the store.
#pragma once

#include "audit/findings.h"

namespace crooked::tool {

void audit_helper(const Site& site, Findings& findings);

}  // namespace crooked::tool
