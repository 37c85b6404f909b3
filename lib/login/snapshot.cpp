#include "login/snapshot.h"

#include <algorithm>

#include "base/error.h"
#include "store/seal.h"

namespace crooked {
namespace {

Entry without_record(Standing standing) {
    return {standing, std::nullopt, {}, false};
}

Entry entry_of(const Account& account, const Record& record, std::string_view stored_as) {
    return {Standing::enrolled, record, std::string(stored_as), !account.field.lock.empty()};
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

    const auto own = store().read(account.name);
    if (own && fits(*own, account.name, account)) return entry_of(account, *own, account.name);
    if (!field.is_marker() && !may_be_kept) return without_record(Standing::stale);
    return find_renamed(account);
}

// After usermod -l the record is still filed under the old name.
Entry Snapshot::find_renamed(const Account& account) {
    std::exception_ptr unreadable;
    for (const std::string& other : store().names()) {
        std::optional<Record> record;
        try {
            record = store().read(other);
        } catch (const Error&) {
            unreadable = std::current_exception();  // it matters only if no other record fits
        }
        if (record && fits(*record, other, account)) return entry_of(account, *record, other);
    }
    if (account.field.is_marker()) {
        fail(Fault::damaged, account.name, " is enrolled, but its record is missing from ",
             store().users().path(), "; restore it, or set the password again");
    }
    // It may be this account's, which must not fall back on its kept hash.
    if (unreadable) std::rethrow_exception(unreadable);
    return without_record(Standing::stale);
}

bool Snapshot::fits(const Record& record, std::string_view stored_as, const Account& account) {
    const Tie& tie = record.account.value();
    const bool own_name = stored_as == account.name;
    // A field can be copied, so it does not by itself say whose record this is. An account that took
    // another's record could change that account's password.
    const auto a_twin = [&](const auto& has_claim) {
        return std::any_of(accounts_->all().begin(), accounts_->all().end(), [&](const Account& other) {
            return &other != &account && other.field.body == account.field.body && has_claim(other);
        });
    };
    if (account.field.is_marker()) {
        return tie.token == account.field.token() &&
               (own_name || !a_twin([](const Account&) { return true; }));
    }
    if (!tie.kept) return false;
    // A kept hash needs the name or the uid to be as they were, and no twin with a better claim.
    const bool own_uid = account.uid == tie.kept->uid;
    if (!own_name && !own_uid) return false;
    if (!(own_name && own_uid) && a_twin([&](const Account& other) {
            return other.uid == tie.kept->uid && (!own_uid || other.name == stored_as);
        })) {
        return false;
    }
    return equal_secrets(fingerprint(store().oracle(record.randomness), record, account.field.body),
                         tie.kept->fingerprint);
}

}  // namespace crooked
