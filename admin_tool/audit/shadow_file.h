// This audit checks that the system accounts' records can be kept where they belong: in shadow, with a spare
// copy of each random value R that they need.
#pragma once

#include "audit/findings.h"
#include "change/obstacles.h"

namespace crooked::tool {

// Returns a command that removes the obstacle, or no text where only a person can decide.
std::string remedy_for(const Obstacle& obstacle);

void audit_shadow_file(const Site& site, Findings& findings);
void audit_spare(const Site& site, Findings& findings);

}  // namespace crooked::tool
