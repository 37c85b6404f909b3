// --check runs the audits and prints their findings.
#include <algorithm>

#include "audit/host.h"
#include "cli/output.h"
#include "commands/actions.h"
#include "commands/findings_text.h"
#include "commands/json.h"

namespace crooked::tool {
namespace {

std::string opening_line(const Site& site, const Audit& audit) {
    constexpr std::array<std::string_view, 3> verdicts{"Not protected", "Partly protected", "Protected"};
    const Coverage& accounts = audit.accounts;
    std::string line = concat(verdicts.at(static_cast<std::size_t>(audit.cover)), ": ",
                              audit.reached_accounts ? concat(std::to_string(accounts.covered), " of ",
                                                              count_of(accounts.passwords, "password"))
                                                     : "passwords not checked");
    if (site.is_system()) line += ", " + count_of(audit.services, "service");
    if (audit.protection == Protection::draining) {
        line += ", going back to Unix hashes";
        if (audit.reached_accounts) {
            line += concat(" with ", count_of(accounts.depending, "account"), " left");
        }
    } else if (site.is_system() && audit.protection == Protection::off) {
        line += ", new accounts not covered";
    }
    return concat(line, "; ", audit.findings.empty() ? "no findings" : count_by_severity(audit.findings),
                  ".");
}

}  // namespace

Exit check(const Options& options) {
    const Site site = options.site();
    const Audit audit = audit_everything(site);
    const bool fails = std::ranges::any_of(
        audit.findings, [&](const Finding& finding) { return finding.severity >= options.fail_on; });
    const Exit status = fails ? Exit::refused : Exit::done;
    if (options.json) {
        print_json(audit, status);
        return status;
    }
    report(options, opening_line(site, audit));
    report(options, describe(audit.cells));
    if (audit.service) report(options, describe(*audit.service));
    if (audit.accounts.enrolled > 0 && audit.protection != Protection::draining) {
        report(options, state_of_trust(site, audit.accounts.imported));
    }
    if (audit.ignored.findings > 0) {
        report(options, concat(ignore_file, " accepts ", count_of(audit.ignored.findings, "finding"), "."));
    }
    if (!audit.ignored.idle_lines.empty() && site.is_system()) {
        report(options, concat("These lines of ", ignore_file, " match no warning, note or program: ",
                               first_few(audit.ignored.idle_lines), "."));
    }
    if (audit.protection == Protection::draining && audit.reached_accounts && audit.accounts.depending == 0) {
        report(options,
               "No account is left in crooked. To finish leaving, run: " + command(site, "--unprotect"));
    }
    // With --quiet, cron has nothing to mail unless the check fails.
    for (const std::string& line :
         paragraphs_of(audit.findings, options.quiet ? options.fail_on : Severity::note)) {
        print(line);
    }
    return status;
}

}  // namespace crooked::tool
