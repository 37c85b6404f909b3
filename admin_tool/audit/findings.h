// What --check reports, and the parts of the audit.
#pragma once

#include <string>
#include <vector>

#include "audit/survey.h"
#include "cli/severity.h"

namespace crooked::tool {

struct Finding {
    std::string kind;  // for programs; crooked-passwd(8) lists the kinds
    std::string subject;
    std::string problem;
    // One line of sh and nothing else: pasted as it is, it clears the finding and undoes no lock.
    // Empty where only a person can decide; then `advice` says what to do.
    std::string remedy;
    Severity severity = Severity::error;
    std::string advice = {};  // prose that goes with the remedy
    // Stands for the remedies of all findings that carry the same one, where they are shown together.
    std::string remedy_for_all = {};
};

using Findings = std::vector<Finding>;

// Returns how many services run the module.
std::size_t audit_services(const Site& site, Findings& findings);

// A command line for this site, quoted so that it can be pasted into a shell.
std::string command(const Site& site, std::string_view action, std::string_view user = {});
// Quoted so that the terminal shows it unchanged, whatever bytes it holds.
std::string shell_word(std::string_view text);

}  // namespace crooked::tool
