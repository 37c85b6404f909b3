#include "login/snapshot.h"

#include <algorithm>

#include "base/error.h"
#include "hash/scheme.h"

namespace crooked {
namespace {

Entry without_record(Standing standing) {
    return {standing, std::nullopt, {}, false};
}

}  // namespace

Snapshot::Snapshot(Site site) : site_(std::move(site)) {
    // Writers store the record before they touch shadow, so readers go the other way round.
    if (site_.is_system()) accounts_.emplace(site_);
}

const Account* Snapshot::account(std::string_view name) const {
    return accounts_ ? accounts_->find(name) : nullptr;
}

Store& Snapshot::store() {
    if (!store_) store_.emplace(site_);
    return *store_;
}

Entry Snapshot::find(std::string_view name) {
    if (!name_problem(name).empty()) return without_record(Standing::unknown);
    if (site_.is_system()) {
        const Account* local = account(name);
        return local != nullptr ? find_for(*local) : without_record(Standing::unknown);
    }
    const auto record = store().read(name);
    if (!record) return without_record(Standing::unknown);
    return {Standing::enrolled, record, std::string(name), record->locked};
}

Entry Snapshot::find_for(const Account& account) {
    const Field& field = account.field;
    // An account with no trace in the store is passed on without opening it, so that a damaged store locks
    // out only the accounts that depend on it. kept/<uid> is the trace of a kept hash that survives a rename.
    const bool may_be_kept =
        field.is_hash() && path_exists(site_.store() + "/kept/" + std::to_string(account.uid));
    if (!field.is_marker() && !may_be_kept &&
        !(field.is_hash() && path_exists(site_.store() + "/users/" + file_name(account.name)))) {
        return without_record(Standing::not_enrolled);
    }

    const auto entry_under = [&](std::string_view stored_as) -> std::optional<Entry> {
        const auto record = store().read(stored_as);
        if (!record || !fits(*record, stored_as, account)) return std::nullopt;
        return Entry{Standing::enrolled, record, std::string(stored_as), !field.lock.empty()};
    };
    if (auto entry = entry_under(account.name)) return *entry;

    // After usermod -l the record is still filed under the old name.
    for (const std::string& other :
         field.is_marker() || may_be_kept ? store().names() : std::vector<std::string>{}) {
        try {
            if (auto entry = entry_under(other)) return *entry;
        } catch (const Error& error) {
            // Someone else's bad record is no reason to refuse this account.
            if (error.fault() == Fault::system || error.fault() == Fault::denied) throw;
        }
    }
    if (field.is_marker()) {
        fail(Fault::damaged, account.name, " is enrolled, but its record is missing from ",
             store().users().path(), "; restore it, or set the password again");
    }
    return without_record(Standing::stale);
}

bool Snapshot::fits(const Record& record, std::string_view stored_as, const Account& account) {
    const Tie& tie = record.account.value();
    if (account.field.is_marker()) return tie.token == account.field.token();
    if (!tie.kept) return false;

    // Accounts can share a hash, so the fingerprint alone does not say whose record this is.
    const auto has_the_uid = [&](const Account& other) { return other.uid == tie.kept->uid; };
    if (stored_as == account.name) {
        // The same name under another uid is usermod -u, unless the uid lives on under a new name.
        const auto& all = accounts_->all();
        if (!has_the_uid(account) && std::any_of(all.begin(), all.end(), has_the_uid)) return false;
    } else {
        const Account* namesake = accounts_->find(stored_as);
        if (!has_the_uid(account) || (namesake != nullptr && has_the_uid(*namesake))) return false;
    }
    return equal_secrets(fingerprint(store().oracle(record.randomness), record, account.field.body),
                         tie.kept->fingerprint);
}

}  // namespace crooked
