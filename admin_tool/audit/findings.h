// What --check reports, and the parts of the audit.
#pragma once

#include <string>
#include <vector>

#include "audit/survey.h"

namespace crooked::tool {

struct Finding {
    std::string kind;  // for programs; crooked-passwd(8) lists the kinds
    std::string subject;
    std::string problem;
    std::string remedy;
};

using Findings = std::vector<Finding>;

// Returns how many services run the module.
std::size_t audit_services(const Site& site, Findings& findings);
void audit_modes(const Site& site, Findings& findings);
void audit_randomness(Snapshot& snapshot, Findings& findings);
void audit_records(Snapshot& snapshot, const std::vector<Status>& list, Findings& findings);

// A command line for this site, quoted so that it can be pasted into a shell.
std::string command(const Site& site, std::string_view action, std::string_view user = {});
std::string shell_word(std::string_view text);

}  // namespace crooked::tool
