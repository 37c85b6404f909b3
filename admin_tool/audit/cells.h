// This part of --check tests whether cells start, and reports which parts of their sandbox are in force.
#pragma once

#include "audit/findings.h"

namespace crooked::tool {

struct CellReport {
    bool start = false;  // and so have seccomp, without which none does
    bool landlock = false;
    std::string user;  // whom they become; empty if they stay the caller
};

// It asks this machine, also under --root.
CellReport audit_cells(const Site& site, Findings& findings);

// One line.
std::string describe(const CellReport& report);

}  // namespace crooked::tool
