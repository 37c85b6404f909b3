// These functions format findings as text, with a paragraph for each kind and the most severe first.
#pragma once

#include "audit/findings.h"

namespace crooked::tool {

// Each paragraph starts with an empty line.
std::vector<std::string> paragraphs_of(const Findings& findings, Severity least);

// Says how many imported passwords still trust crypt, and what a backup must hold.
std::string state_of_trust(const Site& site, std::size_t imported);

// Returns a summary such as "1 error, 2 notes".
std::string count_by_severity(const Findings& findings);

}  // namespace crooked::tool
