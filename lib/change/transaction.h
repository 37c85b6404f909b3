// A Transaction changes accounts in such an order that a crash leaves each of them exactly one working
// password.
//
// One rename is the whole change of a password. For a record in a password field, that is the rename of
// shadow. For a named store or a kept Unix hash, it is the rename of the record's file. All that the new
// password needs is written before that rename, and what only the old one needed is deleted after it.
#pragma once

#include <unordered_map>

#include "base/error.h"
#include "change/console_guard.h"
#include "change/shadow_edits.h"
#include "change/shadow_writer.h"
#include "change/store_writer.h"
#include "login/snapshot.h"

namespace crooked {

enum class UnixHash { keep, retire };
enum class Lock { on, off };

// A new password unlocks the account and restarts its ageing, as passwd does. An old one changes neither.
enum class Password { changed, unchanged };

// This says what a change of password adds to the account's history.
struct Remember {
    // This many passwords are remembered. If it is not set, the depth of the last change applies, which is 0
    // for an account that has no history.
    std::optional<std::uint32_t> depth;
    // This is a record of the old password, made with the new record's R. It is used if the old record is
    // imported or there is none.
    std::optional<Record> outgoing;
};

// This error means that a commit failed after the first account's change had taken effect.
struct CROOKED_PRIVATE Unfinished : Error {
    using Error::Error;
};

// This is like Snapshot::find, but a damaged or missing record, which a new password may replace, gives no
// record.
CROOKED_PRIVATE Entry find_replaceable(Snapshot& snapshot, std::string_view name);

// A Transaction holds the locks on the store and on shadow for its lifetime. Each name may be given once.
// Nothing is written before commit().
class CROOKED_PRIVATE Transaction {
  public:
    // The deadline is for all the locks together. Given `only`, it parses that account's lines, and the
    // others only if they come to matter.
    Transaction(const Site& site, ConsoleGuard console_guard, std::optional<std::string_view> only = {},
                Deadline deadline = deadline_after(usual_patience));

    // Returns the state that was read under the locks, before any of the changes.
    Snapshot& snapshot() { return snapshot_; }

    // Gives the name this record, in place of any that it has. `unix_hash` matters only for an account that
    // has one. A record that says `locked` locks the account. commit() refuses to put a marker on uid 0 where
    // that would open the rescue console.
    void enroll(std::string_view name, Record record, UnixHash unix_hash, Password password,
                const Remember& remember = {});
    void set_lock(std::string_view name, Lock lock);
    // Drops the name's record. An enrolled system account gets `unix_hash`, or without one is left locked.
    // On a protected host the account, enrolled or not, is left to pam_unix until it is enrolled again.
    void remove(std::string_view name, const std::optional<Secret>& unix_hash);
    // Drops a record's file that no account uses, with its history. No account is changed.
    void drop_stale(std::string_view name);
    // Drops the history in this file, unless a field or a record names it.
    void drop_history(std::string file) { old_histories_.push_back(std::move(file)); }
    // Gives an enrolled system account a Unix hash in its record's place.
    void restore(std::string_view name, const Secret& unix_hash, Password password);
    // Takes effect after the other changes.
    void set_protection(Protection protection);

    void commit();

  private:
    // A Step holds all the planned changes for one name.
    struct Step {
        std::string name;
        const Account* account = nullptr;  // null in a named store
        Entry before{};
        std::optional<Record> record{};  // the name's record afterwards
        std::optional<ShadowEdit> edit{};
        std::optional<History> history{};
        bool writes_file = false;                 // the record is a new one, and belongs in users/
        bool removed = false;                     // the account is being exempted from the host's protection
        std::vector<std::string> unused_files{};  // in users/, to be deleted

        [[nodiscard]] Field field_after() const { return edit ? Field(edit->field) : account->field; }
        [[nodiscard]] bool changes_backup() const;
    };

    Step step_for(std::string_view name);
    void tie_to_account(Step& step, UnixHash unix_hash, Password password);
    [[nodiscard]] std::optional<History> history_after(const Step& step, const Remember& remember);
    void plan_to_drop_files(Step& step);
    void plan_to_drop_leftover(Step& step);
    [[nodiscard]] const Account* other_owner(std::string_view file, std::string_view name);
    [[nodiscard]] bool is_token_taken(const Field& field);

    void check_console() const;
    void stage_shadow();
    void prepare_store() const;
    void write_file(const Step& step);
    void update_removed_accounts();
    void clean_up();
    void drop_unused_flags();
    void drop_unnamed_histories();
    [[nodiscard]] std::vector<Account> accounts_after() const;

    ConsoleGuard console_guard_;
    StoreWriter store_;
    std::unique_ptr<ShadowWriter> shadow_;
    Snapshot snapshot_;
    RemovedAccounts removed_;
    Protection protection_;
    bool sets_protection_ = false;

    std::vector<Step> steps_;
    // These histories, and the flags in kept/ of these uids, belong to records that are going. They go too,
    // unless another account still needs them.
    std::vector<std::string> old_histories_;
    std::vector<uid_t> old_kept_uids_;
    std::unordered_map<std::string_view, std::size_t> token_counts_;  // a cache
};

}  // namespace crooked
