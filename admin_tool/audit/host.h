// This file combines the separate audits, for --check and for --protect.
#pragma once

#include "audit/parts.h"
#include "store/protection.h"

namespace crooked::tool {

enum class Cover { none, partial, whole };

struct Audit {
    Findings findings;
    Coverage accounts;
    bool reached_accounts = false;
    CellReport cells;
    std::optional<ServiceReport> service;
    std::size_t services = 0;  // the PAM services that run the module
    Protection protection = Protection::off;
    Ignored ignored;
    Cover cover = Cover::none;
};

// Runs every audit, for --check.
Audit audit_everything(const Site& site);

// Returns the findings that stop --protect: whatever would let someone in, or lock someone out, once
// passwords depend on crooked.
Findings find_obstacles(const Site& site);

}  // namespace crooked::tool
