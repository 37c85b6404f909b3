// This file finds the accounts that still have a bare marker, and gives each its record as a whole field.

#include "commands/format_1.h"

#include "audit/survey.h"
#include "change/transaction.h"
#include "cli/journal.h"
#include "host/console/console.h"

namespace crooked::tool {

std::vector<std::string> movable_accounts(Snapshot& snapshot) {
    std::vector<std::string> names;
    if (!snapshot.site().is_system()) return names;
    for (const Account& account : snapshot.accounts().all()) {
        if (!account.field.is_bare_marker() || !has_shadow_line(account)) continue;
        try {
            if (snapshot.find(account.name).record) names.emplace_back(account.name);
        } catch (const Error& error) {
            // One record that cannot be read must not hold the others back. --check reports it.
            rethrow_unless_stored(error);
        }
    }
    return names;
}

std::vector<std::string> move_records_into_shadow(const Site& site) {
    if (Snapshot unlocked(site); movable_accounts(unlocked).empty()) return {};
    Transaction transaction(site, adapt_console);
    std::vector<std::string> names = movable_accounts(transaction.snapshot());
    for (const std::string& name : names) {
        transaction.enroll(name, transaction.snapshot().find(name).record.value(), UnixHash::retire,
                           Password::unchanged);
    }
    transaction.commit();
    if (!names.empty()) record_change(site, "records-moved", {});
    return names;
}

}  // namespace crooked::tool
