// This header lets the audit of PAM services run on files that have not been written yet. audit/findings.h
// declares the same audit for a site.
#pragma once

#include "audit/findings.h"
#include "host/stack/pam_config.h"

namespace crooked::tool {

// Returns how many services run the module.
std::size_t audit_services(PamFiles& files, Findings& findings);

}  // namespace crooked::tool
