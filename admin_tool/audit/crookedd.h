// This part of --check looks at crookedd, both as the module's worker and as the service.
#pragma once

#include "audit/findings.h"

namespace crooked::tool {

struct ServiceReport {
    bool answers = false;
    std::string reason;  // why it does not answer
};

// Asks the service whether it would check a password now. Returns nothing for an image or a named store,
// which the service does not serve.
std::optional<ServiceReport> audit_service(const Site& site, Findings& findings);

// Returns one line.
std::string describe(const ServiceReport& report);

void audit_worker(const Site& site, Findings& findings);

}  // namespace crooked::tool
