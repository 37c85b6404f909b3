// This file writes a Transaction's planned changes to the store and to shadow, in a crash-safe order.

#include <algorithm>
#include <unordered_set>

#include "change/obstacles.h"
#include "change/spare.h"
#include "change/transaction.h"

namespace crooked {

void Transaction::commit() {
    check_console();
    stage_shadow();  // a full disk most likely stops us here, while nothing has changed
    bool has_taken_effect = false;
    try {
        prepare_store();
        for (const Step& step : steps_) {
            if (!step.writes_file) continue;
            write_file(step);
            has_taken_effect = true;
        }
        if (has_taken_effect) store_.flush();
        if (shadow_ && shadow_->is_staged()) {
            shadow_->publish();
            has_taken_effect = true;
            shadow_->flush();
        }
        // A record that has only a file is removed by deleting that file.
        has_taken_effect = has_taken_effect || !steps_.empty();
        if (shadow_) update_removed_accounts();
        clean_up();
        if (sets_protection_ && protection_ != protection_of(snapshot_.site())) {
            store_.set_protection(protection_);
        }
    } catch (const Error& error) {
        if (!has_taken_effect) fail(error.fault(), error.what(), "; no password was changed");
        throw Unfinished(error.fault(),
                         concat(error.what(), "; some of the change may have taken effect: run it again"));
    }
    if (sets_protection_) try_to_save_protection(snapshot_.site(), protection_);
    const auto edits_root = [](const Step& step) { return step.edit && step.account->uid == 0; };
    if (sets_protection_ || std::ranges::any_of(steps_, edits_root)) {
        console_guard_(snapshot_.site(), RootChange::done, {});
    }
}

void Transaction::check_console() const {
    for (const Step& step : steps_) {
        if (!step.edit || step.account->uid != 0) continue;
        const Field& before = step.account->field;
        const Field after = step.field_after();
        if (!step.record && before.lock.empty() && !after.lock.empty()) {
            console_guard_(snapshot_.site(), RootChange::gets_lock, step.name);
        }
        // A root that has its marker already can always change its password, whatever has become of the
        // console.
        if (after.is_marker() && !before.is_marker()) {
            console_guard_(snapshot_.site(), RootChange::gets_marker, step.name);
        }
    }
}

// shadow- must not keep what has been given up: a retired hash, an imported record, which trusts crypt as a
// hash does, a bare marker, or a record that is removed.
bool Transaction::Step::changes_backup() const {
    if (!record) return true;
    if (writes_file || field_after().body == account->field.body) return false;
    return !account->field.is_marker() || before.has_bare_marker ||
           (before.record && before.record->imported);
}

void Transaction::stage_shadow() {
    std::vector<ShadowEdit> edits;
    std::vector<ShadowEdit> backup_edits;
    for (const Step& step : steps_) {
        if (!step.edit) continue;
        edits.push_back(*step.edit);
        if (step.changes_backup()) backup_edits.push_back(*step.edit);
    }
    if (edits.empty()) return;
    require_replaceable_shadow(snapshot_.site());
    shadow_->stage(edited_shadow(shadow_->text().reveal(), edits));

    // A retired hash must not stay behind in a backup that we cannot edit.
    const auto retires_a_hash = [](const ShadowEdit& edit) {
        return edit.account->field.is_hash() && Field(edit.field).is_marker();
    };
    if (std::ranges::any_of(backup_edits, retires_a_hash)) shadow_->require_regular_backup();
    const auto backup = backup_edits.empty() ? std::nullopt : shadow_->backup();
    const auto is_account = [&](std::string_view name) { return snapshot_.account(name) != nullptr; };
    if (const auto edited =
            backup ? edited_backup(backup->reveal(), backup_edits, is_account) : std::nullopt) {
        shadow_->stage_backup(*edited);
    }
}

// Makes the writes that change no password, and that the new records depend on.
void Transaction::prepare_store() const {
    std::vector<uid_t> kept;
    std::vector<StoreWriter::Archived> archived;
    for (const Step& step : steps_) {
        const Entry& before = step.before;
        // A bare marker finds its record in the archive too, and so does any earlier copy of shadow.
        if (before.has_bare_marker && !before.stored_as.empty() &&
            step.field_after().body != step.account->field.body) {
            archived.push_back({before.stored_as, std::string(step.account->field.token())});
        }
        if (!step.record) continue;
        if (step.writes_file && step.account != nullptr) kept.push_back(step.account->uid);
        // A history under a new user's name belongs to an earlier user who had that name.
        if (step.account == nullptr && !before.record) store_.remove_history(file_name(step.name));
        // The history goes first, so that no crash lets a replaced password be chosen again.
        if (step.history) store_.put_history(history_file(step.name, *step.record), *step.history);
    }
    store_.archive(archived);
    store_.flag_kept(kept);
}

// After usermod -l, the record of a kept hash is still filed under the old name. It moves to its owner's name
// if no other account's record is there, and a login finds it either way. It is moved and never copied,
// because a second copy could bring an old password back.
void Transaction::write_file(const Step& step) {
    const Record& record = step.record.value();
    const std::string& old_file = step.before.stored_as;
    if (step.account == nullptr || old_file == step.name) return store_.put(step.name, record);
    if (other_owner(step.name, step.name) != nullptr) {
        // No account's name has a colon.
        return store_.put(old_file.empty() ? ":" + record.account.value().token : old_file, record);
    }
    if (!old_file.empty()) store_.move(old_file, step.name);
    store_.put(step.name, record);
}

std::vector<Account> Transaction::accounts_after() const {
    std::unordered_map<std::string_view, Field> edited;
    for (const Step& step : steps_) {
        if (step.edit) edited.emplace(step.name, step.field_after());
    }
    std::vector<Account> accounts = snapshot_.accounts().all();
    for (Account& account : accounts) {
        if (const auto found = edited.find(account.name); found != edited.end()) {
            account.field = found->second;
        }
    }
    return accounts;
}

// Writes the list anew from the accounts as they now are, which also drops those that have gone.
void Transaction::update_removed_accounts() {
    if (removed_.text().empty() && std::ranges::none_of(steps_, &Step::removed)) return;
    std::unordered_map<std::string_view, const Step*> steps;
    for (const Step& step : steps_) steps.emplace(step.name, &step);

    std::string text;
    for (const Account& account : accounts_after()) {
        bool is_out = removed_.holds(*snapshot_.accounts().find(account.name));
        if (const auto found = steps.find(account.name); found != steps.end()) {
            is_out = !found->second->record && (is_out || found->second->removed);
        }
        if (is_out) text += RemovedAccounts::line_for(account) + "\n";
    }
    if (text != removed_.text()) store_.put_removed_accounts(text);
}

// Deletes what only the old passwords needed.
void Transaction::clean_up() {
    bool has_deleted = false;
    for (const Step& step : steps_) {
        for (const std::string& file : step.unused_files) {
            const auto record = unless_damaged([&] { return snapshot_.store().read(file); });
            store_.remove(file);
            has_deleted = true;
            if (!snapshot_.site().is_system()) old_histories_.push_back(file_name(file));
            if (!record || !record->account) continue;
            old_histories_.push_back(record->account->token);
            if (record->account->kept) old_kept_uids_.push_back(record->account->kept->uid);
        }
        if (step.account == nullptr || step.writes_file || !step.edit) continue;
        const Field& before = step.account->field;
        if (!step.record && before.is_marker() && is_hex(before.token(), token_digits)) {
            old_histories_.emplace_back(before.token());
        }
        if (!step.record || !before.is_marker()) old_kept_uids_.push_back(step.account->uid);
    }
    if (has_deleted) store_.flush();
    drop_unused_flags();
    drop_unnamed_histories();
}

// Two accounts may share a uid, and so a flag.
void Transaction::drop_unused_flags() {
    const Site& site = snapshot_.site();
    std::erase_if(old_kept_uids_, [&](uid_t uid) { return !site.has_kept_flag(uid); });
    if (old_kept_uids_.empty()) return;
    const auto ties = store_.ties();
    if (!ties) return;
    std::unordered_set<uid_t> used;
    for (const Tie& tie : *ties) {
        if (tie.kept) used.insert(tie.kept->uid);
    }
    for (const uid_t uid : old_kept_uids_) {
        if (!used.contains(uid)) store_.unflag_kept(uid);
    }
}

// A field can be copied, so another account may still have the token.
void Transaction::drop_unnamed_histories() {
    const Site& site = snapshot_.site();
    std::erase_if(old_histories_, [&](const std::string& file) {
        return !site.has("history/" + file) || (!site.is_system() && site.has("users/" + file));
    });
    if (site.is_system() && !old_histories_.empty()) {
        const auto ties = store_.ties();
        if (!ties) return;
        std::unordered_set<std::string_view> named;
        for (const Tie& tie : *ties) named.insert(tie.token);
        for (const Account& account : accounts_after()) {
            if (account.field.is_marker()) named.insert(account.field.token());
        }
        std::erase_if(old_histories_, [&](const std::string& token) { return named.contains(token); });
    }
    for (const std::string& file : old_histories_) store_.remove_history(file);
}

}  // namespace crooked
