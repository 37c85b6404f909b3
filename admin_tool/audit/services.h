// This header lets the audit of PAM services run on files that have not been written yet, and gives --mend
// the repairs that the audit has worked out. audit/findings.h declares the same audit for a site.
#pragma once

#include "audit/findings.h"
#include "pam_edit/edits.h"
#include "pam_edit/service_list.h"

namespace crooked::tool {

// Many services include one file, so a finding is reported once, at its line, with the services it reaches.
struct StackFinding {
    Finding finding;
    Names services = {};
    Texts repair = {};           // the new texts that clear the finding, if --mend is to write them
    std::string mended_as = {};  // the service that --mend must be given for that
};

struct StackAudit {
    std::vector<StackFinding> findings;
    std::size_t services = 0;  // that run the module

    [[nodiscard]] Findings errors() const;
};

StackAudit audit_stacks(PamFiles files);

}  // namespace crooked::tool
