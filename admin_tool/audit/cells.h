// This part of --check tests whether cells start, and reports which parts of their sandbox are in force.
#pragma once

#include "audit/findings.h"

namespace crooked::tool {

struct CellReport {
    bool start = false;  // a cell starts only with its seccomp filter, so this also says that seccomp works
    bool landlock = false;
    std::string user;  // whom they become; empty if they stay the caller
};

// The cells that this tries are this machine's, even if the site is a tree.
CellReport audit_cells(const Site& site, Findings& findings);

// Returns one line.
std::string describe(const CellReport& report);

}  // namespace crooked::tool
