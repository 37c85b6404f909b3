// These functions tell syslog and the kernel's audit log about a change.
#pragma once

#include "store/site.h"

namespace crooked::tool {

// `operation` is a hyphenated phrase such as "password-set". `user` is empty for a change to the whole store.
void record_change(const Site& site, std::string_view operation, std::string_view user);

// Logs, and also prints, a message from the cells: that two libraries disagree, or that no cell can start.
void log_from_cells(int priority, const std::string& message);

}  // namespace crooked::tool
