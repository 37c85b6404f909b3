// This file runs the audits in order, and decides from their results whether a host is fully protected.

#include "audit/host.h"

#include <unistd.h>

#include <algorithm>

#include "audit/parts.h"
#include "cli/store_owner.h"
#include "host/stack/pam_flow.h"
#include "pam_edit/service_list.h"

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
    audit_store_modes(site, audit.findings);
    return audit;
}

Cover cover_of(const Site& site, const Audit& audit) {
    const bool is_on = audit.protection == Protection::on;
    const bool may_have_records = audit.reached_accounts ? audit.accounts.enrolled > 0 : site.is_ready();
    if (site.is_system() ? !is_on && !may_have_records : !site.is_ready()) return Cover::none;
    const bool covers_all =
        (is_on || !site.is_system()) && audit.accounts.covered == audit.accounts.passwords;
    return covers_all && errors_among(audit.findings).empty() ? Cover::whole : Cover::partial;
}

void audit_records(const Site& site, Audit& audit) {
    Snapshot snapshot(site);
    try {
        audit_alarms(site, audit.findings);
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
}

// Adds the warnings and errors of a named store, as its owner would find them.
void audit_named_store(const Site& store, Audit& host) {
    Audit audit;
    audit.cells = host.cells;
    try {
        const AsStoreOwner owner(store);
        audit_store_modes(store, audit.findings);
        audit_records(store, audit);
    } catch (const std::runtime_error& error) {
        if (errors_among(audit.findings).empty()) {
            audit.findings.push_back({"damaged-store", store.store(), error.what(), "", Severity::error,
                                      "Let the store's owner reach it, and read all of it."});
        }
    }
    for (Finding& finding : audit.findings) {
        if (finding.severity == Severity::note) continue;
        if (!finding.subject.starts_with(store.store())) {
            finding.problem += concat(" (store: ", store.store(), ")");
        }
        host.findings.push_back(std::move(finding));
    }
}

void audit_named_stores(const Site& site, Audit& host) {
    if (!site.is_system()) return;
    const auto find_stores = [&] {
        PamFiles files(site);
        return rules_with_named_store(files);
    };
    // The audit of the PAM services reports a file that cannot be read, and a store that is missing.
    Names paths;
    for (const PamRule& rule : unless_damaged(find_stores)) {
        const std::string path = options_of(rule).store;
        if (path.starts_with('/') && access(site.path(path + "/current").c_str(), F_OK) == 0) {
            paths.insert(site.entry(path));
        }
    }
    for (const std::string& path : paths) audit_named_store(Site::at(path).with_cells_of(site), host);
}

}  // namespace

Audit audit_everything(const Site& site) {
    Audit audit = audit_installation(site);
    audit.protection = protection_of(site);
    audit_console(site, audit.findings);
    audit_initramfs(site, audit.findings);
    audit_shadow_file(site, audit.findings);
    audit_shadow_readers(site, Enrolment::as_it_is, audit.findings);
    audit_records(site, audit);
    audit_named_stores(site, audit);
    audit.ignored = drop_ignored(site, audit.findings);
    audit.cover = cover_of(site, audit);
    return audit;
}

Findings find_obstacles(const Site& site) {
    Findings findings = errors_among(audit_installation(site).findings);
    if (std::string fault = findings.empty() ? shared_stack_problem(site).text : ""; !fault.empty()) {
        findings.push_back(
            {"service-unprotected", site.etc("pam.d"), std::move(fault), "", Severity::error,
             "The shared stack needs the lines in pam_crooked(8), which crooked-passwd --enable adds."});
    }
    audit_shadow_readers(site, Enrolment::after_protect, findings);
    drop_ignored(site, findings);
    audit_by_trial(site, findings);
    // A fault in the installation or the store would also be reported for every account.
    if (Snapshot snapshot(site); findings.empty()) audit_lost_passwords(snapshot, findings);
    return findings;
}

}  // namespace crooked::tool
