// --check: runs the audits and prints their findings.
#include <algorithm>

#include "base/error.h"
#include "cli/output.h"
#include "commands/actions.h"
#include "commands/json.h"

namespace crooked::tool {

Exit check(const Options& options) {
    const Site site = options.site();
    Findings findings;
    const std::size_t services = site.is_system() ? audit_services(site, findings) : 0;
    audit_modes(site, findings);

    Snapshot snapshot(site);
    std::vector<Status> list;
    try {
        audit_randomness(snapshot, findings);
        if (site.is_system() || path_exists(site.store())) list = survey(snapshot);
        audit_records(snapshot, list, findings);
    } catch (const Error& error) {
        if (error.fault() == Fault::denied || error.fault() == Fault::system) throw;
        findings.push_back({"damaged-store", site.store(),
                            concat("its records cannot be checked: ", error.what()),
                            "repair the store, then check again"});
    }
    const auto enrolled = static_cast<std::size_t>(std::count_if(
        list.begin(), list.end(), [](const Status& status) { return status.state == State::enrolled; }));

    if (options.json) {
        print_json(findings, enrolled);
    } else if (findings.empty()) {
        report(options,
               concat("In order: ", count_of(enrolled, "account"), " enrolled on R ",
                      snapshot.store().current_id(),
                      site.is_system() ? concat(", ", count_of(services, "service"), " protected.") : "."));
    } else {
        for (const Finding& finding : findings) {
            print(concat(finding.subject, ": ", finding.problem));
            if (!finding.advice.empty()) print(concat("    ", finding.advice));
            if (!finding.remedy.empty()) print(concat("    remedy: ", finding.remedy));
        }
        report(options, count_of(findings.size(), "finding") + ".");
    }
    return findings.empty() ? Exit::done : Exit::refused;
}

}  // namespace crooked::tool
