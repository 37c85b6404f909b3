// This file holds the rules that decide which record belongs to an account, and the search for a record that
// is still filed under an earlier name.

#include "login/snapshot.h"

#include <algorithm>

#include "base/error.h"
#include "store/record_field.h"
#include "store/seal.h"

namespace crooked {
namespace {

Entry stale_entry() {
    return {.stale = true};
}

// Returns what an account and its record still share after a rename: a bare marker, or else the uid.
std::string key_of(const Account& account) {
    return account.field.is_marker() ? std::string(account.field.body) : std::to_string(account.uid);
}

std::vector<std::string> keys_of(const Tie& tie) {
    std::vector<std::string> keys{concat(marker_prefix, tie.token)};
    if (tie.kept) keys.push_back(std::to_string(tie.kept->uid));
    return keys;
}

}  // namespace

Snapshot::Snapshot(Site site, std::optional<std::string_view> name) : site_(std::move(site)), only_(name) {
    // Writers put what a field needs into the store before they touch shadow, so readers go the other way
    // round.
    if (site_.is_system()) accounts_.emplace(site_, name);
}

const Account* Snapshot::account(std::string_view name) const {
    if (!accounts_) return nullptr;
    return (only_ == name ? *accounts_ : accounts()).find(name);
}

const Accounts& Snapshot::accounts() const {
    if (!only_) return accounts_.value();
    return everyone_ ? *everyone_ : everyone_.emplace(site_);
}

Store& Snapshot::store() {
    return store_ ? *store_ : store_.emplace(site_);
}

Entry Snapshot::find(std::string_view name, Fingerprint fingerprint) {
    if (!name_problem(name).empty()) return {};
    if (const Account* local = account(name)) return find_for(*local, fingerprint);
    const auto record = site_.is_system() ? std::nullopt : store().read(name);
    if (!record) return {};
    return {record, std::string(name), record->locked};
}

bool Snapshot::has_file(std::string_view name) const {
    return site_.has("users/" + file_name(name));
}

// The account's password field and the files in the store decide where its record is looked for:
//
//   field         trace in the store   where the record is sought                      if none fits
//   marker        -                    in the field                                    the login fails
//   bare marker   -                    under its name, then others, then the archive   the login fails
//   hash          kept/<uid>           under its name, then others                     stale
//   hash          users/<name> only    under its name                                  stale
//   hash          none                 nowhere                                         not enrolled
//   other         -                    nowhere                                         not enrolled
// The last two leave the store unopened, so that damage locks out only the accounts that depend on it.
Entry Snapshot::find_for(const Account& account, Fingerprint fingerprint) {
    const Field& field = account.field;
    if (field.is_bare_marker()) return find_by_bare_marker(account);
    if (field.is_marker()) return {parse_field(field, account.name), {}, !field.lock.empty()};
    if (!field.may_be_kept()) return {};
    if (site_.has_kept_flag(account.uid)) {
        if (auto entry = find_in_files(account, fingerprint)) return std::move(*entry);
        // A record that could not be read may be this account's, and the account must not then fall back on
        // its kept hash.
        if (unreadable_) std::rethrow_exception(unreadable_);
        return stale_entry();
    }
    if (!has_file(account.name)) return {};
    return entry_if_it_fits(account.name, account, fingerprint).value_or(stale_entry());
}

// This is the only reader of format 1's system accounts. The archive comes last, because a writer moves files
// from users/ to there.
Entry Snapshot::find_by_bare_marker(const Account& account) {
    Entry entry;
    // After the move, users/ is often empty, and some ways of copying /etc leave an empty directory out.
    if (site_.has("users")) {
        entry = find_in_files(account, Fingerprint::presumed).value_or(Entry{});
    }
    if (!entry.record) entry.record = store().read_archived(account.field.token());
    if (!entry.record || entry.record->account.value().token != account.field.token()) {
        fail(Fault::damaged, account.name, " is enrolled, but its record is missing from ",
             store().users().path(), "; restore it, or set the password again");
    }
    entry.locked = !account.field.lock.empty();
    entry.has_bare_marker = true;
    return entry;
}

// A bare marker stands for a password, as a hash does, so any account that has it may use its record.
//
// A Unix hash says less, since the record beside it may be of a newer password, and an account that took
// another's record could change that account's password. A twin is another account with the same hash.
//
//   filed under    the tie's uid   the account has a claim
//   its name       its own         always
//   its name       another         unless a twin has that uid                (after usermod -u)
//   another name   its own         unless a twin has that uid and that name  (after usermod -l)
//   another name   another         never
bool Snapshot::has_claim(const Account& account, const Tie& tie, std::string_view stored_as) const {
    if (account.field.is_marker()) return tie.token == account.field.token();
    if (!tie.kept) return false;
    const auto no_twin = [&](std::optional<std::string_view> named) {
        return std::ranges::none_of(claimants(tie), [&](const Account* other) {
            return other->name != account.name && other->field.body == account.field.body &&
                   (!named || other->name == *named);
        });
    };
    const bool own_uid = tie.kept->uid == account.uid;
    if (stored_as == account.name) return own_uid || no_twin({});
    return own_uid && no_twin(stored_as);
}

// A record fits an account that has a claim to it and, if it has a hash, the very hash that was kept.
std::optional<Entry> Snapshot::entry_if_it_fits(std::string_view stored_as, const Account& account,
                                                Fingerprint how) {
    const auto record = store().read(stored_as);
    if (!record || !has_claim(account, record->account.value(), stored_as)) return std::nullopt;
    if (!account.field.is_marker() && how == Fingerprint::checked) {
        const Digest present = fingerprint(store().oracle(record->randomness), *record, account.field.body);
        if (!equal_secrets(present, record->account.value().kept.value().fingerprint)) return std::nullopt;
    }
    return Entry{record, std::string(stored_as), !account.field.lock.empty()};
}

// Looks under the account's name, and then under others, since after usermod -l a record is still filed under
// the old one.
std::optional<Entry> Snapshot::find_in_files(const Account& account, Fingerprint fingerprint) {
    if (auto own = entry_if_it_fits(account.name, account, fingerprint)) return own;
    const std::vector<std::string>& candidates = records_by_key_[key_of(account)];
    std::size_t tried = 0;
    do {
        for (; tried < candidates.size(); ++tried) {
            if (candidates[tried] == account.name) continue;
            if (auto entry = entry_if_it_fits(candidates[tried], account, fingerprint)) return entry;
        }
    } while (index_another_record());
    return std::nullopt;
}

// Reads one more record into records_by_key_, and returns false once all have been read. Records under a name
// that no account has come first, since a rename leaves those behind.
bool Snapshot::index_another_record() {
    if (!unread_) {
        std::vector<std::string> names = store().names();
        std::partition(names.begin(), names.end(),
                       [&](const std::string& name) { return account(name) != nullptr; });
        unread_ = std::move(names);
    }
    if (unread_->empty()) return false;
    try {
        if (const auto record = store().read(unread_->back())) {
            for (const std::string& key : keys_of(record->account.value())) {
                records_by_key_[key].push_back(unread_->back());
            }
        }
    } catch (const Error&) {
        unreadable_ = std::current_exception();  // it matters only if no other record fits
    }
    unread_->pop_back();
    return true;
}

std::vector<const Account*> Snapshot::claimants(const Tie& tie) const {
    if (accounts_by_key_.empty()) {
        for (const Account& account : accounts().all()) {
            if (account.field.is_bare_marker() || account.field.may_be_kept()) {
                accounts_by_key_[key_of(account)].push_back(&account);
            }
        }
    }
    std::vector<const Account*> found;
    for (const std::string& key : keys_of(tie)) {
        std::ranges::copy(accounts_by_key_[key], std::back_inserter(found));
    }
    return found;
}

}  // namespace crooked
