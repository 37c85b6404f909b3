// In /etc/crooked.ignore the administrator accepts findings. A line holds either a kind and a subject, which
// accepts that warning or note, or the names of programs that read shadow and that no enrolled account needs.
#pragma once

#include "audit/findings.h"

namespace crooked::tool {

constexpr const char* ignore_file = "/etc/crooked.ignore";

struct Ignored {
    std::size_t findings = 0;
    std::vector<std::string> idle_lines;  // the numbers of the lines that accept nothing
};

// Takes the accepted findings out of the list.
Ignored drop_ignored(const Site& site, Findings& findings);

}  // namespace crooked::tool
