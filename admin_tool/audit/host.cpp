// This file runs the audits in order, and decides from their results whether a host is fully protected.

#include "audit/host.h"

#include <algorithm>

#include "audit/console.h"
#include "audit/helper.h"
#include "audit/initramfs.h"
#include "audit/labels.h"
#include "audit/shadow_file.h"
#include "audit/shadow_readers.h"
#include "audit/store.h"
#include "audit/trial.h"
#include "stack/pam_flow.h"

namespace crooked::tool {
namespace {

// Audits everything that a login needs besides the account's own record.
Audit audit_installation(const Site& site) {
    Audit audit;
    if (site.is_system()) audit.services = audit_services(site, audit.findings);
    audit.cells = audit_cells(site, audit.findings);
    audit_worker(site, audit.findings);
    audit.service = audit_service(site, audit.findings);
    audit_helper(site, audit.service.value_or(ServiceReport()), audit.findings);
    audit_labels(site, audit.findings);
    audit_modes(site, audit.findings);
    return audit;
}

bool has_error(const Findings& findings) {
    return std::ranges::find(findings, Severity::error, &Finding::severity) != findings.end();
}

Cover cover_of(const Site& site, const Audit& audit) {
    const bool is_on = audit.protection == Protection::on;
    const bool may_have_records = audit.reached_accounts ? audit.accounts.enrolled > 0 : site.is_ready();
    if (site.is_system() ? !is_on && !may_have_records : !site.is_ready()) return Cover::none;
    const bool covers_all =
        (is_on || !site.is_system()) && audit.accounts.covered == audit.accounts.passwords;
    return covers_all && !has_error(audit.findings) ? Cover::whole : Cover::partial;
}

}  // namespace

Audit audit_everything(const Site& site) {
    Audit audit = audit_installation(site);
    audit.protection = protection_of(site);
    audit_console(site, audit.findings);
    audit_initramfs(site, audit.findings);
    audit_shadow_file(site, audit.findings);
    audit_shadow_readers(site, Enrolment::as_it_is, audit.findings);
    Snapshot snapshot(site);
    try {
        audit_randomness(snapshot, audit.findings);
        audit_spare(site, audit.findings);
        audit.accounts = audit_accounts(snapshot, audit.findings);
        audit.reached_accounts = true;
    } catch (const Error& error) {
        const bool system_failed = error.fault() == Fault::system;
        if (error.fault() == Fault::denied || (system_failed && audit.cells.start)) throw;
        audit.findings.push_back(
            system_failed
                ? Finding{"cells-unavailable", site.store(), concat("it cannot be checked: ", error.what()),
                          "", Severity::error,
                          "Run the check again once the sandboxed hashing processes (cells) can start."}
                : damaged_store(site, error));
    }
    audit.cover = cover_of(site, audit);
    return audit;
}

Findings find_obstacles(const Site& site) {
    Findings findings = audit_installation(site).findings;
    std::erase_if(findings, [](const Finding& finding) { return finding.severity != Severity::error; });
    if (std::string fault = findings.empty() ? shared_stack_fault(site) : ""; !fault.empty()) {
        findings.push_back(
            {"service-unprotected", site.etc("pam.d"), std::move(fault), "", Severity::error,
             "The shared stack needs the lines in pam_crooked(8), which crooked-passwd --enable adds."});
    }
    audit_shadow_readers(site, Enrolment::after_protect, findings);
    audit_by_trial(site, findings);
    // A fault in the installation or the store would also be reported for every account.
    if (Snapshot snapshot(site); findings.empty()) audit_lost_passwords(snapshot, findings);
    return findings;
}

}  // namespace crooked::tool
