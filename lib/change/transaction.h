// A Transaction changes records and shadow in such an order that a crash leaves each account exactly one
// working password.
//
// A record accepts no password until the account's field in shadow matches its Tie. So enrolling writes the
// record and then shadow, and removing goes the other way. A password change keeps the marker, so the
// record's rename is the whole change. The backup, shadow-, follows the same rule: it has a marker only while
// the record exists.
#pragma once

#include <unordered_map>

#include "change/console_guard.h"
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

// This is like Snapshot::find, but a damaged or missing record, which a new password may replace, gives no
// record.
CROOKED_PRIVATE Entry find_replaceable(Snapshot& snapshot, std::string_view name);

// A Transaction holds the locks on the store and on shadow for its lifetime. Each name may be given once.
// Nothing is written before commit().
class CROOKED_PRIVATE Transaction {
  public:
    Transaction(const Site& site, ConsoleGuard console_guard,
                std::chrono::milliseconds patience = usual_patience);

    // Returns the state that was read under the locks, before any of the changes.
    Snapshot& snapshot() { return snapshot_; }

    // `oracle` holds the R that the record was made with. `unix_hash` matters only for an account that has
    // one. commit() refuses to put a marker on uid 0 where that would open the rescue console.
    void enroll(std::string_view name, Record record, const Oracle& oracle, UnixHash unix_hash,
                Password password, const Remember& remember = {});
    void set_lock(std::string_view name, Lock lock);
    // Drops the name's record. An enrolled system account gets `unix_hash`, or without one is left locked.
    // On a protected host the account, enrolled or not, is left to pam_unix until it is enrolled again.
    void remove(std::string_view name, const std::optional<Secret>& unix_hash);
    // Drops a record that no account uses, with its history. No account is changed.
    void drop_stale(std::string_view name);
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
        const Oracle* oracle = nullptr;  // its R, if the record is a new one
        std::optional<ShadowEdit> edit{};
        std::optional<History> history{};
        bool taken_out = false;      // the account is being exempted from the host's protection
        bool serves_nobody = false;  // no account uses the file under this name
        std::optional<uid_t>
            abandoned_flag{};  // the flag in kept/ to remove, if that file's account has gone

        [[nodiscard]] Field field_after() const { return edit ? Field(edit->field) : account->field; }
    };

    Step step_for(std::string_view name);
    void plan_to_drop_leftover(Step& step);
    void tie_to_account(Step& step, UnixHash unix_hash, Password password);
    [[nodiscard]] std::optional<History> history_after(const Step& step, const Remember& remember);
    [[nodiscard]] const Account* other_owner(const Record& record, std::string_view name) const;

    void secure_console() const;
    void mend_backup();
    void stage_shadow();
    void publish_shadow();
    void prepare_store() const;
    void claim_file(const Step& step);
    void write_record(const Step& step) const;
    void update_taken_out_accounts();
    void clean_up();
    void give_console_back() const;

    ConsoleGuard console_guard_;
    StoreWriter store_;
    std::unique_ptr<ShadowWriter> shadow_;
    Snapshot snapshot_;
    TakenOutAccounts taken_out_;
    Protection protection_before_;
    Protection protection_;

    std::vector<Step> steps_;
    // commit() may move a record out of another account's way. This maps such a record's token to its new
    // name.
    std::unordered_map<std::string, std::string> displaced_;
};

}  // namespace crooked
