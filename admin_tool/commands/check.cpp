// --check runs the audits and prints their findings. They are grouped by severity, kind and problem, so that
// the report states a shared problem once.

#include <algorithm>
#include <span>

#include "audit/host.h"
#include "cli/output.h"
#include "commands/actions.h"
#include "commands/json.h"
#include "commands/steps.h"

namespace crooked::tool {
namespace {

constexpr std::size_t problems_shown = 5;

using SameFindings = std::vector<const Finding*>;

// Takes the first finding out of `rest`, with all that are `alike` to it, and returns them.
template <typename Alike>
SameFindings take_group(SameFindings& rest, const Alike& alike) {
    const Finding& first = *rest.front();
    const auto end = std::stable_partition(rest.begin(), rest.end(),
                                           [&](const Finding* other) { return alike(first, *other); });
    SameFindings group(rest.begin(), end);
    rest.erase(rest.begin(), end);
    return group;
}

void describe(const SameFindings& group, std::vector<std::string>& lines) {
    const Finding& first = *group.front();
    std::vector<std::string> subjects;
    for (const Finding* finding : group) subjects.push_back(finding->subject);
    lines.push_back(concat("  ", first_few(subjects), ": ", first.problem));
    if (!first.advice.empty()) lines.push_back("    " + first.advice);
    if (first.needs_no_action) return;

    const auto shared = [&](std::string Finding::*text) {
        return !(first.*text).empty() &&
               std::ranges::all_of(group, [&](const Finding* other) { return other->*text == first.*text; });
    };
    if (shared(&Finding::remedy)) {
        lines.push_back("    remedy: " + first.remedy);
    } else if (shared(&Finding::remedy_for_all)) {
        lines.push_back("    remedy: " + first.remedy_for_all);
    } else if (!first.remedy.empty()) {
        lines.push_back(concat("    For ", first.subject, " (--json has a command for each):"));
        lines.push_back("    remedy: " + first.remedy);
    }
}

std::string opening_line(const Site& site, const Audit& audit) {
    constexpr std::array<std::string_view, 3> verdicts{"Not protected", "Partly protected", "Protected"};
    const Coverage& accounts = audit.accounts;
    std::string line = concat(verdicts.at(static_cast<std::size_t>(audit.cover)), ": ",
                              audit.reached_accounts ? concat(std::to_string(accounts.covered), " of ",
                                                              count_of(accounts.passwords, "password"))
                                                     : "passwords not checked");
    if (site.is_system()) line += ", " + count_of(audit.services, "service");
    if (audit.protection == Protection::leaving) {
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

std::vector<std::string> paragraphs_of(const Findings& findings, Severity least) {
    SameFindings rest;
    for (const Finding& finding : findings) {
        if (finding.severity >= least) rest.push_back(&finding);
    }
    std::ranges::stable_sort(rest, std::greater(), &Finding::severity);

    std::vector<std::string> lines;
    while (!rest.empty()) {
        SameFindings kind = take_group(rest, [](const Finding& a, const Finding& b) {
            return a.kind == b.kind && a.severity == b.severity;
        });
        lines.emplace_back();
        lines.push_back(concat(name_of(kind.front()->severity), ": ", kind.front()->kind,
                               kind.size() > 1 ? concat(" (", std::to_string(kind.size()), ")") : ""));
        for (std::size_t shown = 0; !kind.empty() && shown < problems_shown; ++shown) {
            describe(take_group(kind,
                                [](const Finding& a, const Finding& b) {
                                    return a.problem == b.problem && a.advice == b.advice;
                                }),
                     lines);
        }
        if (!kind.empty()) {
            lines.push_back(concat("  and ", std::to_string(kind.size()), " more, which --json lists"));
        }
    }
    return lines;
}

std::string state_of_trust(const Site& site, std::size_t imported) {
    const std::string trust =
        imported == 0
            ? "No enrolled account trusts crypt."
            : concat(count_of(imported, "account"), imported == 1 ? " still trusts" : " still trust",
                     " crypt, until the user's next login with the password.");
    return concat(
        trust, " Back up ",
        site.is_system() ? concat(site.etc("shadow"), " together with ", site.store()) : site.store(),
        site.is_system() ? ", as any backup of /etc does." : ".");
}

std::string count_by_severity(const Findings& findings) {
    std::string text;
    for (const Severity severity : {Severity::error, Severity::warning, Severity::note}) {
        const auto count =
            static_cast<std::size_t>(std::ranges::count(findings, severity, &Finding::severity));
        if (count > 0) text += concat(text.empty() ? "" : ", ", count_of(count, name_of(severity)));
    }
    return text;
}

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
    if (audit.accounts.enrolled > 0 && audit.protection != Protection::leaving) {
        report(options, state_of_trust(site, audit.accounts.imported));
    }
    if (audit.ignored.findings > 0) {
        report(options, concat(ignore_file, " accepts ", count_of(audit.ignored.findings, "finding"), "."));
    }
    if (!audit.ignored.idle_lines.empty() && site.is_system()) {
        report(options, concat("These lines of ", ignore_file, " match no warning, note or program: ",
                               first_few(audit.ignored.idle_lines), "."));
    }
    if (audit.protection == Protection::leaving && audit.reached_accounts && audit.accounts.depending == 0) {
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
