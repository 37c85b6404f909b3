// These types record what --protect and --unprotect did, or with --dry-run would do.
#pragma once

#include <map>

#include "audit/findings.h"
#include "cli/output.h"
#include "commands/importer.h"
#include "store/protection.h"

namespace crooked::tool {

struct Protected {
    bool changed = false;
    Protection protection = Protection::off;  // afterwards
    Findings obstacles;                       // if there are any, nothing was done
    ImportResult accounts;
    std::size_t trusting_crypt = 0;  // the imported records, old and new
    std::string backup;              // the file, if it was needed
};

struct Unprotected {
    bool changed = false;
    Protection protection = Protection::off;  // afterwards
    std::vector<std::string> restored;
    std::vector<LeftAccount> left;
};

// Returns a line for each reason, with the first few names.
inline std::vector<std::string> lines_about(const std::vector<LeftAccount>& left) {
    std::map<std::string_view, std::vector<std::string>> names;
    for (const LeftAccount& account : left) names[account.reason].push_back(account.name);
    std::vector<std::string> lines;
    lines.reserve(names.size());
    for (const auto& [reason, group] : names) lines.push_back(concat("  ", first_few(group), ": ", reason));
    return lines;
}

}  // namespace crooked::tool
