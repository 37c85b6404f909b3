// This file plans each account's change in memory, and writes nothing. commit.cpp carries the plan out.

#include "change/transaction.h"

#include <algorithm>

#include "change/ageing.h"
#include "store/record_field.h"
#include "store/seal.h"

namespace crooked {
namespace {

std::string fresh_token() {
    std::array<std::uint8_t, token_digits / 2> token{};
    fill_random(token);
    return to_hex(token);
}

std::optional<long> day_for(Password password) {
    return password == Password::changed ? std::optional(today()) : std::nullopt;
}

}  // namespace

Entry find_replaceable(Snapshot& snapshot, std::string_view name) {
    return unless_damaged([&] { return snapshot.find(name); });
}

Transaction::Transaction(const Site& site, ConsoleGuard console_guard, std::optional<std::string_view> only,
                         Deadline deadline)
    : console_guard_(console_guard),
      store_(site, deadline),
      shadow_(site.is_system() ? std::make_unique<ShadowWriter>(site, deadline) : nullptr),
      snapshot_(site, only),
      removed_(site),
      protection_(protection_of(site)) {}

Transaction::Step Transaction::step_for(std::string_view name) {
    if (const auto problem = name_problem(name); !problem.empty()) fail(Fault::refused, problem);
    return {std::string(name), snapshot_.account(name), find_replaceable(snapshot_, name)};
}

void Transaction::enroll(std::string_view name, Record record, UnixHash unix_hash, Password password,
                         const Remember& remember) {
    Step step = step_for(name);
    step.record = std::move(record);
    step.writes_file = true;
    if (snapshot_.site().is_system()) tie_to_account(step, unix_hash, password);
    if (password == Password::changed) step.history = history_after(step, remember);
    steps_.push_back(std::move(step));
}

void Transaction::tie_to_account(Step& step, UnixHash unix_hash, Password password) {
    if (step.account == nullptr) fail(Fault::refused, step.name, " is not a local account");
    const Field& field = step.account->field;
    const std::optional<Record>& old = step.before.record;
    Record& record = step.record.value();

    const bool is_new = password == Password::changed;
    const bool keeps_token = old && !(is_new && field.is_marker() && is_token_taken(field));
    Tie& tie = record.account.emplace();
    tie.token = keeps_token ? old->account.value().token : fresh_token();
    if (old && !keeps_token) old_histories_.push_back(old->account.value().token);
    if (old && !is_new && record.source.empty()) record.source = old->source;
    // A system account's lock is in its field, and not in its record.
    std::string_view lock = is_new ? "" : field.lock;
    if (std::exchange(record.locked, false) && lock.empty()) lock = "!";

    step.writes_file = ((old && field.may_be_kept()) || field.is_hash()) && unix_hash == UnixHash::keep;
    if (step.writes_file) {
        const Oracle& oracle = snapshot_.store().oracle(record.randomness);
        tie.kept = {step.account->uid, fingerprint(oracle, record, field.body)};
        // The lock stays, since unlocking a kept hash would bring its old password back.
        if (is_new) step.edit = {step.account, concat(field.lock, field.body), today()};
        return;
    }
    step.edit = {step.account, concat(lock, format_field(record)), day_for(password)};
    if (!field.holds_record()) plan_to_drop_files(step);
}

// An imported record is never remembered: checking it would show every new password to crypt.
std::optional<History> Transaction::history_after(const Step& step, const Remember& remember) {
    const std::optional<Record>& old = step.before.record;
    History history;
    if (old) {
        history =
            unless_damaged([&] { return read_history(snapshot_.store(), history_file(step.name, *old)); });
    }
    const std::optional<Record>& outgoing = old && !old->imported ? old : remember.outgoing;
    history.depth = std::min(remember.depth.value_or(history.depth), max_history_depth);
    if (history.depth == 0 || (!outgoing && history.entries.empty())) return std::nullopt;
    if (outgoing) history.add(*outgoing, today());
    return history;
}

void Transaction::set_lock(std::string_view name, Lock lock) {
    const Entry entry = snapshot_.find(name);
    if (!entry.record) fail(Fault::refused, name, " is not enrolled");
    if (entry.locked == (lock == Lock::on)) return;
    Step step{std::string(name), snapshot_.account(name), entry, entry.record};
    if (step.account != nullptr) {
        step.edit = {step.account, concat(lock == Lock::on ? "!" : "", step.account->field.body), {}};
    } else {
        step.record->locked = lock == Lock::on;
        step.writes_file = true;
    }
    steps_.push_back(std::move(step));
}

void Transaction::remove(std::string_view name, const std::optional<Secret>& unix_hash) {
    Step step = step_for(name);
    const Account* account = step.account;
    step.removed = account != nullptr && protection_ == Protection::on;
    if (account != nullptr && (step.before.record || account->field.is_marker())) {
        const Field& field = account->field;
        step.edit = unix_hash ? ShadowEdit{account, concat(field.lock, unix_hash->reveal()), today()}
                              : ShadowEdit{account, concat("!", field.is_marker() ? "" : field.body), {}};
    }
    if (step.edit || step.before.record || step.removed) {
        plan_to_drop_files(step);
    } else {
        plan_to_drop_leftover(step);
    }
    steps_.push_back(std::move(step));
}

void Transaction::drop_stale(std::string_view name) {
    Step step = step_for(name);
    const bool may_be_its_file =
        step.account != nullptr && step.account->field.is_bare_marker() && !step.before.record;
    if (step.before.stored_as == name || may_be_its_file) {
        fail(Fault::refused, name, " has been enrolled meanwhile, so nothing was removed");
    }
    // The step holds no account and no record, so nothing but the file is touched.
    step = {std::string(name)};
    plan_to_drop_leftover(step);
    steps_.push_back(std::move(step));
}

void Transaction::restore(std::string_view name, const Secret& unix_hash, Password password) {
    Step step = step_for(name);
    if (step.account == nullptr || (!step.before.record && !step.account->field.is_marker())) {
        fail(Fault::refused, name, " is not enrolled");
    }
    const std::string_view lock = password == Password::unchanged ? step.account->field.lock : "";
    step.edit = {step.account, concat(lock, unix_hash.reveal()), day_for(password)};
    plan_to_drop_files(step);
    steps_.push_back(std::move(step));
}

void Transaction::set_protection(Protection protection) {
    if (!snapshot_.site().is_system()) {
        fail(Fault::refused,
             "a named store has no host to protect; leave out --store to protect the system's accounts");
    }
    protection_ = protection;
    sets_protection_ = true;
}

// The step's name will have no record in users/. So the file of its old record goes, and so does a stale or
// damaged file under its name. The file of a bare marker is not deleted, because prepare_store() archives it.
void Transaction::plan_to_drop_files(Step& step) {
    const Entry& before = step.before;
    if (!before.stored_as.empty() && !before.has_bare_marker) step.unused_files.push_back(before.stored_as);
    if (before.stored_as != step.name && snapshot_.has_file(step.name) &&
        other_owner(step.name, step.name) == nullptr) {
        step.unused_files.push_back(step.name);
    }
}

// All that is left to remove under the step's name is a stale or damaged file.
void Transaction::plan_to_drop_leftover(Step& step) {
    const std::string& name = step.name;
    if (!snapshot_.has_file(name)) fail(Fault::refused, name, " is not enrolled");
    if (const Account* owner = other_owner(name, name)) {
        fail(Fault::refused, name, " is not enrolled; the record of that name serves ", owner->name);
    }
    step.unused_files.push_back(name);
}

// Returns an account, other than `name`, whose record is the one filed under `file`. That happens after
// usermod -l. An account whose own record cannot be read counts as an owner, so that nothing of its is lost.
const Account* Transaction::other_owner(std::string_view file, std::string_view name) {
    const auto record = unless_damaged([&] { return snapshot_.store().read(file); });
    if (!record || !record->account) return nullptr;
    for (const Account* claimant : snapshot_.claimants(*record->account)) {
        const auto uses_file = [&] { return snapshot_.find(claimant->name).stored_as == file; };
        if (claimant->name != name && unless_damaged(uses_file, true)) return claimant;
    }
    return nullptr;
}

// Returns whether the field's token stands for something else too, so that a new password needs a fresh one.
// Another account may have a copy of the field, and the two must not go on sharing a history. Or the token
// may name an archived record, whose old password would open the new field if that were cut off after the
// token.
bool Transaction::is_token_taken(const Field& field) {
    if (field.is_bare_marker() || snapshot_.site().has(concat(archive_directory, "/", field.token()))) {
        return true;
    }
    if (token_counts_.empty()) {
        for (const Account& account : snapshot_.accounts().all()) {
            if (account.field.is_marker()) ++token_counts_[account.field.token()];
        }
    }
    return token_counts_[field.token()] > 1;
}

}  // namespace crooked
