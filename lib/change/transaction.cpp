// This file has two halves. The first plans each account's change in memory, and the second commits the
// changes to the store and to shadow in a crash-safe order.

#include "change/transaction.h"

#include <algorithm>
#include <set>

#include "base/error.h"
#include "change/ageing.h"
#include "change/shadow_backup.h"
#include "store/seal.h"

namespace crooked {
namespace {

std::string fresh_token() {
    std::array<std::uint8_t, token_digits / 2> token{};
    fill_random(token);
    return to_hex(token);
}

// Returns `otherwise` if `read` meets damaged data. A writer may replace such data, so it treats it as
// absent.
template <typename Read, typename Result = std::invoke_result_t<Read>>
Result unless_damaged(const Read& read, Result otherwise = {}) {
    try {
        return read();
    } catch (const Error& error) {
        if (error.fault() != Fault::damaged) throw;
        return otherwise;
    }
}

std::optional<long> day_for(Password password) {
    return password == Password::changed ? std::optional(today()) : std::nullopt;
}

}  // namespace

Entry find_replaceable(Snapshot& snapshot, std::string_view name) {
    return unless_damaged([&] { return snapshot.find(name); });
}

Transaction::Transaction(const Site& site, ConsoleGuard console_guard, std::chrono::milliseconds patience)
    : console_guard_(console_guard),
      store_(site, patience),
      shadow_(site.is_system() ? std::make_unique<ShadowWriter>(site, patience) : nullptr),
      snapshot_(site),
      taken_out_(site),
      protection_before_(protection_of(site)),
      protection_(protection_before_) {}

// ---- Planning the changes, which writes nothing

Transaction::Step Transaction::step_for(std::string_view name) {
    if (const auto problem = name_problem(name); !problem.empty()) fail(Fault::refused, problem);
    return {std::string(name), snapshot_.account(name), find_replaceable(snapshot_, name)};
}

void Transaction::enroll(std::string_view name, Record record, const Oracle& oracle, UnixHash unix_hash,
                         Password password, const Remember& remember) {
    Step step = step_for(name);
    step.record = std::move(record);
    step.oracle = &oracle;
    if (snapshot_.site().is_system()) tie_to_account(step, unix_hash, password);
    if (password == Password::changed) step.history = history_after(step, remember);
    steps_.push_back(std::move(step));
}

void Transaction::tie_to_account(Step& step, UnixHash unix_hash, Password password) {
    if (step.account == nullptr) fail(Fault::refused, step.name, " is not a local account");
    const Field& field = step.account->field;
    const std::optional<Record>& old = step.before.record;
    Record& record = step.record.value();
    const bool was_kept = old && field.may_be_kept();
    const bool keep = (was_kept || field.is_hash()) && unix_hash == UnixHash::keep;

    Tie tie{old ? old->account.value().token : fresh_token(), std::nullopt};
    // While a kept hash is being retired, the record fits both the hash and the marker.
    if (keep || was_kept) {
        tie.kept = {step.account->uid, fingerprint(*step.oracle, record, field.body)};
    }
    // Unlocking a kept hash would bring its old password back.
    const std::string_view lock = keep || password == Password::unchanged ? field.lock : "";
    step.edit = {step.account, keep ? concat(lock, field.body) : concat(lock, marker_prefix, tie.token),
                 day_for(password)};
    record.account = std::move(tie);
}

// An imported record is never remembered: checking it would show every new password to crypt.
std::optional<History> Transaction::history_after(const Step& step, const Remember& remember) {
    const std::optional<Record>& old = step.before.record;
    const std::optional<Record>& outgoing = old && !old->imported ? old : remember.outgoing;
    if (!outgoing) return std::nullopt;
    History history;
    if (old) {
        history =
            unless_damaged([&] { return read_history(snapshot_.store(), history_file(step.name, *old)); });
    }
    history.depth = std::min(remember.depth.value_or(history.depth), max_history_depth);
    if (history.depth == 0) return std::nullopt;
    history.add(*outgoing, today());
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
    }
    steps_.push_back(std::move(step));
}

void Transaction::remove(std::string_view name, const std::optional<Secret>& unix_hash) {
    Step step = step_for(name);
    const Account* account = step.account;
    step.taken_out = account != nullptr && protection_ == Protection::on;
    if (account != nullptr && (step.before.record || account->field.is_marker())) {
        const Field& field = account->field;
        step.edit = unix_hash ? ShadowEdit{account, concat(field.lock, unix_hash->reveal()), today()}
                              : ShadowEdit{account, concat("!", field.is_marker() ? "" : field.body), {}};
    } else if (!step.before.record && !step.taken_out) {
        plan_to_drop_leftover(step);
    }
    steps_.push_back(std::move(step));
}

void Transaction::drop_stale(std::string_view name) {
    Step step = step_for(name);
    if (step.before.record || (step.account != nullptr && step.account->field.is_marker())) {
        fail(Fault::refused, name, " has been enrolled meanwhile, so nothing was removed");
    }
    plan_to_drop_leftover(step);
    steps_.push_back(std::move(step));
}

// All that is left to remove under the step's name is a stale or damaged file.
void Transaction::plan_to_drop_leftover(Step& step) {
    const std::string& name = step.name;
    Store& store = snapshot_.store();
    if (!path_exists(store.users().path(file_name(name)))) fail(Fault::refused, name, " is not enrolled");
    const auto leftover = unless_damaged([&] { return store.read(name); });
    const Account* owner = leftover ? other_owner(*leftover, name) : nullptr;
    if (owner != nullptr && find_replaceable(snapshot_, owner->name).stored_as == name) {
        fail(Fault::refused, name, " is not enrolled; the record of that name serves ", owner->name);
    }
    step.serves_nobody = true;
    if (leftover && leftover->account && leftover->account->kept &&
        snapshot_.claimants(*leftover->account).empty()) {
        step.abandoned_flag = leftover->account->kept->uid;
    }
}

void Transaction::restore(std::string_view name, const Secret& unix_hash, Password password) {
    Step step = step_for(name);
    if (step.account == nullptr || !step.before.record) fail(Fault::refused, name, " is not enrolled");
    const std::string_view lock = password == Password::unchanged ? step.account->field.lock : "";
    step.edit = {step.account, concat(lock, unix_hash.reveal()), day_for(password)};
    steps_.push_back(std::move(step));
}

void Transaction::set_protection(Protection protection) {
    if (!snapshot_.site().is_system()) {
        fail(Fault::refused,
             "a named store has no host to protect; leave out --store to protect the system's accounts");
    }
    protection_ = protection;
}

// Returns another account that the record filed under `name` may still belong to, as happens after usermod
// -l.
const Account* Transaction::other_owner(const Record& record, std::string_view name) const {
    if (!record.account) return nullptr;
    for (const Account* claimant : snapshot_.claimants(*record.account)) {
        if (claimant->name != name) return claimant;
    }
    return nullptr;
}

// ---- Committing the changes

void Transaction::commit() {
    secure_console();
    mend_backup();
    stage_shadow();  // a full disk most likely stops us here, while nothing has changed
    bool begun = false;
    try {
        prepare_store();
        for (const Step& step : steps_) {
            claim_file(step);
            write_record(step);
            begun = true;
        }
        store_.flush();
        publish_shadow();
        if (shadow_) update_taken_out_accounts();
        clean_up();
        if (protection_ != protection_before_) store_.set_protection(protection_);
    } catch (const Error& error) {
        fail(
            error.fault(), error.what(),
            begun ? "; some of the change may have taken effect: run it again" : "; no password was changed");
    }
    give_console_back();
}

void Transaction::secure_console() const {
    for (const Step& step : steps_) {
        if (!step.edit || step.account->uid != 0) continue;
        if (!step.record && step.account->field.lock.empty() && !step.field_after().lock.empty()) {
            console_guard_(snapshot_.site(), RootChange::gets_lock, step.name);
        }
        if (!step.field_after().is_marker()) continue;
        const bool has_marker = step.account->field.is_marker();
        console_guard_(snapshot_.site(), has_marker ? RootChange::keeps_marker : RootChange::gets_marker,
                       step.name);
    }
}

// shadow- may be the last place that points to a stale record, which this change may overwrite or remove.
void Transaction::mend_backup() {
    const auto keeps_its_record = [](const Step& step) { return step.before.record && step.record; };
    if (!shadow_ || (std::ranges::all_of(steps_, keeps_its_record) && protection_ == protection_before_)) {
        return;
    }
    const auto backup = shadow_->backup();
    if (!backup) return;
    if (const auto mended = without_lost_records(backup->reveal(), snapshot_.accounts().shadow_text())) {
        shadow_->stage_backup(*mended);
        shadow_->publish_backup();
    }
}

void Transaction::stage_shadow() {
    std::vector<ShadowEdit> edits;
    std::vector<ShadowEdit> leaving;
    bool retires_a_hash = false;
    for (const Step& step : steps_) {
        if (!step.edit) continue;
        edits.push_back(*step.edit);
        if (!step.record) leaving.push_back(*step.edit);
        retires_a_hash =
            retires_a_hash || (step.field_after().is_marker() && !step.account->field.is_marker());
    }
    if (edits.empty()) return;
    const Secret text = edited_shadow(snapshot_.accounts(), std::move(edits));
    shadow_->stage(text);
    // A retired hash must not stay in the backup, and nor must any earlier one of that account.
    if (retires_a_hash) return shadow_->stage_backup(text);
    const auto backup = leaving.empty() ? std::nullopt : shadow_->backup();
    if (!backup) return;
    if (const auto mended = without_lost_records(backup->reveal(), text.reveal(), leaving)) {
        shadow_->stage_backup(*mended);
    }
}

// The backup is published first, unless a marker is being replaced by a hash. Either way, no crash leaves a
// hash in the backup that shadow does not have.
void Transaction::publish_shadow() {
    const auto loses_marker = [](const Step& step) {
        return step.edit && !step.record && step.account->field.is_marker();
    };
    if (std::ranges::none_of(steps_, [](const Step& step) { return step.edit.has_value(); })) return;
    if (std::ranges::none_of(steps_, loses_marker)) shadow_->publish_backup();
    shadow_->publish();
    shadow_->publish_backup();
}

// Writes what the new records depend on: their R, and the flags in kept/.
void Transaction::prepare_store() const {
    std::set<const Oracle*> oracles;
    std::vector<uid_t> kept;
    for (const Step& step : steps_) {
        if (step.oracle == nullptr) continue;
        if (oracles.insert(step.oracle).second) store_.keep(*step.oracle);
        const std::optional<Tie>& tie = step.record.value().account;
        if (tie && tie->kept) kept.push_back(tie->kept->uid);
    }
    store_.flag_kept(kept);
}

// Makes users/<name> safe to replace or remove. Records are moved, never copied: a second copy could bring an
// old password back.
void Transaction::claim_file(const Step& step) {
    if (!snapshot_.site().is_system()) {
        // A history under this name belongs to an earlier user who had the same name.
        if (!step.before.record) store_.remove_history(file_name(step.name));
        return;
    }
    std::string stored_as = step.before.stored_as;
    if (step.before.record) {
        const auto moved = displaced_.find(step.before.record->account.value().token);
        if (moved != displaced_.end()) stored_as = moved->second;
    }
    if (stored_as == step.name) return;

    Store& store = snapshot_.store();
    if (const auto occupant = unless_damaged([&] { return store.read(step.name); })) {
        const std::string& token = occupant->account.value().token;
        if (const Account* owner = step.serves_nobody ? nullptr : other_owner(*occupant, step.name)) {
            // No account's name has a colon. A login finds the record under any name.
            const bool taken = path_exists(store.users().path(file_name(owner->name)));
            displaced_[token] = taken ? ":" + token : std::string(owner->name);
            store_.move(step.name, displaced_[token]);
            store_.flush();
        } else {
            store_.remove_history(token);
        }
    }
    if (step.before.record) store_.move(stored_as, step.name);
}

// The history goes first, so that no crash lets a replaced password be chosen again.
void Transaction::write_record(const Step& step) const {
    if (!step.record || (step.oracle == nullptr && step.record == step.before.record)) return;
    if (step.history) store_.put_history(history_file(step.name, *step.record), *step.history);
    store_.put(step.name, *step.record);
}

// Writes the list anew from the accounts as they now are, which also drops those that have gone.
void Transaction::update_taken_out_accounts() {
    if (taken_out_.text().empty() && std::ranges::none_of(steps_, &Step::taken_out)) return;
    std::unordered_map<std::string_view, const Step*> steps;
    for (const Step& step : steps_) steps.emplace(step.name, &step);

    std::string text;
    for (Account account : snapshot_.accounts().all()) {
        bool is_out = taken_out_.holds(account);
        if (const auto found = steps.find(account.name); found != steps.end()) {
            const Step& step = *found->second;
            is_out = !step.record && (is_out || step.taken_out);
            account.field = step.field_after();
        }
        if (is_out) text += TakenOutAccounts::line_for(account) + "\n";
    }
    if (text != taken_out_.text()) store_.put_taken_out_accounts(text);
}

// Drops what shadow no longer points to.
void Transaction::clean_up() {
    std::vector<uid_t> no_longer_kept;
    bool changed = false;
    for (Step& step : steps_) {
        const bool is_retired = step.oracle != nullptr && step.edit && step.field_after().is_marker();
        if (is_retired && step.record.value().account.value().kept) {
            step.record.value().account.value().kept.reset();
            store_.put(step.name, step.record.value());
            changed = true;
        } else if (!step.record) {
            store_.remove(step.name);
            if (step.before.record) store_.remove_history(history_file(step.name, *step.before.record));
            changed = true;
        }
        if (step.account != nullptr && (is_retired || !step.record)) {
            no_longer_kept.push_back(step.account->uid);
        }
        if (step.abandoned_flag) no_longer_kept.push_back(*step.abandoned_flag);
    }
    if (changed) store_.flush();
    for (const uid_t uid : no_longer_kept) store_.unflag_kept(uid);
}

void Transaction::give_console_back() const {
    const auto is_marked_root = [](const Account& account) {
        return account.uid == 0 && account.field.is_marker();
    };
    std::ptrdiff_t unmarked = 0;
    for (const Step& step : steps_) {
        if (!step.edit || step.account->uid != 0) continue;
        unmarked += (is_marked_root(*step.account) ? 1 : 0) - (step.field_after().is_marker() ? 1 : 0);
    }
    if (unmarked <= 0 || unmarked < std::ranges::count_if(snapshot_.accounts().all(), is_marked_root)) return;
    try {
        console_guard_(snapshot_.site(), RootChange::lost_last_marker, {});
    } catch (const Error&) {
        // The change has succeeded. The console's drop-in files that stay behind are harmless, since they
        // hand over to the stock prompt.
        return;
    }
}

}  // namespace crooked
