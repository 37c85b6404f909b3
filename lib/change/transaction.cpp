#include "change/transaction.h"

#include <algorithm>

#include "base/error.h"
#include "change/ageing.h"
#include "store/seal.h"

namespace crooked {
namespace {

std::string fresh_token() {
    std::array<std::uint8_t, token_digits / 2> token{};
    fill_random(token);
    return to_hex(token);
}

std::optional<Record> read_unless_damaged(const Store& store, std::string_view name) {
    try {
        return store.read(name);
    } catch (const Error& error) {
        if (error.fault() != Fault::damaged) throw;
        return std::nullopt;
    }
}

}  // namespace

Entry find_replaceable(Snapshot& snapshot, std::string_view name) {
    try {
        return snapshot.find(name);
    } catch (const Error& error) {
        if (error.fault() != Fault::damaged) throw;
        return {Standing::stale, std::nullopt, {}, false};
    }
}

Transaction::Transaction(const Site& site)
    : store_(site),
      shadow_(site.is_system() ? std::make_unique<ShadowWriter>(site) : nullptr),
      snapshot_(site) {}

// The account that a record filed under `name` still serves, after usermod -l.
const Account* Transaction::other_owner(const Record& record, std::string_view name) const {
    const Tie& tie = record.account.value();
    for (const Account& account : snapshot_.accounts().all()) {
        const bool owns = account.field.is_marker()
                              ? account.field.token() == tie.token
                              : account.field.is_hash() && tie.kept && tie.kept->uid == account.uid;
        if (owns && account.name != name) return &account;
    }
    return nullptr;
}

// Makes users/<name> safe to replace or remove. Records are moved, never copied: a second copy could bring an
// old password back.
void Transaction::claim_file(std::string_view name) {
    const Entry entry = find_replaceable(snapshot_, name);
    if (entry.stored_as == name) return;
    if (const auto occupant = read_unless_damaged(snapshot_.store(), name)) {
        if (const Account* owner = other_owner(*occupant, name)) {
            // No account's name has a colon. A login finds the record under any name.
            const bool taken = path_exists(snapshot_.store().users().path(file_name(owner->name)));
            store_.move(name, taken ? ":" + occupant->account->token : std::string(owner->name));
            store_.flush();
        }
    }
    if (entry.record) store_.move(entry.stored_as, name);
}

void Transaction::enroll(std::string_view name, Record record, const Oracle& oracle, UnixHash unix_hash,
                         Password password) {
    if (const auto problem = name_problem(name); !problem.empty()) fail(Fault::refused, problem);
    const Entry entry = find_replaceable(snapshot_, name);
    if (snapshot_.site().is_system()) {
        const Account* account = snapshot_.account(name);
        if (account == nullptr) fail(Fault::refused, name, " is not a local account");
        const Field& field = account->field;
        const bool keep = field.is_hash() && unix_hash == UnixHash::keep;
        const bool was_kept = field.is_hash() && entry.record;
        record.account = Tie{entry.record ? entry.record->account->token : fresh_token(), std::nullopt};
        // While a kept hash is being retired, the record fits both the hash and the marker.
        if (keep || was_kept) record.account->kept = {account->uid, fingerprint(oracle, record, field.body)};
        if (was_kept && !keep) retiring_.push_back(puts_.size());
        if (!keep) unflags_.push_back(account->uid);
        new_marker_ = new_marker_ || (!keep && !field.is_marker());

        // Unlocking a kept hash would bring its old password back.
        const std::string_view lock = keep || password == Password::unchanged ? field.lock : "";
        edits_.push_back(
            {account, keep ? concat(lock, field.body) : concat(lock, marker_prefix, record.account->token),
             password == Password::changed ? std::optional(today()) : std::nullopt});
        claims_.emplace_back(name);
    }
    if (std::find(oracles_.begin(), oracles_.end(), &oracle) == oracles_.end()) oracles_.push_back(&oracle);
    puts_.push_back({std::string(name), std::move(record)});
}

void Transaction::set_lock(std::string_view name, Lock lock) {
    Entry entry = snapshot_.find(name);
    if (!entry.record) fail(Fault::refused, name, " is not enrolled");
    if (entry.locked == (lock == Lock::on)) return;
    if (const Account* account = snapshot_.account(name)) {
        edits_.push_back({account, concat(lock == Lock::on ? "!" : "", account->field.body), std::nullopt});
    } else {
        entry.record->locked = lock == Lock::on;
        puts_.push_back({std::string(name), std::move(*entry.record)});
    }
}

void Transaction::remove(std::string_view name, const std::optional<Secret>& unix_hash) {
    const Entry entry = find_replaceable(snapshot_, name);
    const Account* account = snapshot_.account(name);
    const bool depends_on_us = entry.record || (account != nullptr && account->field.is_marker());
    if (!depends_on_us) {
        if (!path_exists(snapshot_.store().users().path(file_name(name)))) {
            fail(Fault::refused, name, " is not enrolled");
        }
        const auto leftover =
            snapshot_.site().is_system() ? read_unless_damaged(snapshot_.store(), name) : std::nullopt;
        if (const Account* owner = leftover ? other_owner(*leftover, name) : nullptr) {
            fail(Fault::refused, name, " is not enrolled; the record of that name serves ", owner->name);
        }
    } else if (account != nullptr) {
        const Field& field = account->field;
        edits_.push_back(unix_hash
                             ? ShadowEdit{account, concat(field.lock, unix_hash->reveal()), today()}
                             : ShadowEdit{account, concat("!", field.is_marker() ? "" : field.body), {}});
        claims_.emplace_back(name);
    }
    if (account != nullptr) unflags_.push_back(account->uid);
    removals_.emplace_back(name);
}

void Transaction::commit() {
    // A full disk most likely stops us here, while nothing has changed.
    if (!edits_.empty()) {
        const Secret text = edited_shadow(snapshot_.accounts(), edits_);
        shadow_->stage(text);
        if (new_marker_) shadow_->replace_backup(text);
    }
    bool begun = false;
    try {
        prepare_store();
        for (const auto& [name, record] : puts_) {
            if (record.account && record.account->kept) store_.flag_kept(record.account->kept->uid);
            store_.put(name, record);
            begun = true;
        }
        begun = true;
        store_.flush();
        if (!edits_.empty()) shadow_->publish();
        finish();
    } catch (const Error& error) {
        fail(
            error.fault(), error.what(),
            begun ? "; some of the change may have taken effect: run it again" : "; no password was changed");
    }
}

void Transaction::prepare_store() {
    for (const std::string& name : claims_) claim_file(name);
    for (const Oracle* oracle : oracles_) store_.keep(*oracle);
}

void Transaction::finish() {
    for (const std::size_t index : retiring_) {
        auto& [name, record] = puts_[index];
        record.account->kept.reset();
        store_.put(name, record);
    }
    for (const std::string& name : removals_) store_.remove(name);
    if (!retiring_.empty() || !removals_.empty()) store_.flush();
    for (const uid_t uid : unflags_) store_.unflag_kept(uid);
}

}  // namespace crooked
