// This file lists the accounts that --protect or --unprotect left unchanged, grouped by reason.

#include "commands/whole_host/outcome.h"

#include <map>

#include "cli/output.h"

namespace crooked::tool {

std::vector<std::string> lines_about(const std::vector<LeftAccount>& left) {
    std::map<std::string_view, std::vector<std::string>> names;
    for (const LeftAccount& account : left) names[account.reason].push_back(account.name);
    std::vector<std::string> lines;
    lines.reserve(names.size());
    for (const auto& [reason, group] : names) lines.push_back(concat("  ", first_few(group), ": ", reason));
    return lines;
}

}  // namespace crooked::tool
