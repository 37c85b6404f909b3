// This file reports a shadow file that cannot be replaced, and a spare that differs from the store.

#include "audit/shadow_file.h"

#include "base/error.h"
#include "change/shadow_writer.h"
#include "change/spare.h"

namespace crooked::tool {

void audit_shadow_file(const Site& site, Findings& findings) {
    if (!site.is_system() || !site.is_ready()) return;
    if (const std::string obstacle = shadow_obstacle(site); !obstacle.empty()) {
        findings.push_back(
            {"shadow-fixed", site.etc("shadow"),
             concat(obstacle,
                    ", so changes of password fail, and so do the writes with which logins finish an import "
                    "or move to a new R"),
             "", Severity::warning,
             "Logins work meanwhile. Make it an ordinary file that root can replace by a rename."});
    }
}

void audit_spare(const Site& site, Findings& findings) {
    if (!site.is_system() || !site.is_ready()) return;
    const auto add = [&](std::string kind, std::string subject, std::string problem) {
        findings.push_back({std::move(kind), std::move(subject), std::move(problem), command(site, "--init"),
                            Severity::warning, std::string(restart_before_init)});
    };
    try {
        const SpareWork work = compare_with_spare(site);
        if (work.saves()) {
            add("no-spare", spare_of(site),
                "the spare copy of the store's random values and state of protection is missing or out of "
                "date, so "
                "the loss of the store would lose passwords");
        }
        if (work.restores()) {
            add("lost-randomness", site.store(),
                "the store has lost a random value R that the spare still has, and that an earlier copy of "
                "shadow "
                "may need");
        }
    } catch (const Error& error) {
        if (error.fault() != Fault::unsafe) throw;
        // The audit of modes has reported the store's own files.
        if (std::string_view(error.what()).starts_with(site.store())) return;
        findings.push_back({"no-spare", spare_of(site), error.what(), "", Severity::warning,
                            "The spare must belong to root, and nobody else may write to it."});
    }
}

}  // namespace crooked::tool
