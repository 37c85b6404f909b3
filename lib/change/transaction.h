// Changes to records and shadow, ordered so that a crash leaves each account exactly one working password.
//
// A record opens nothing until shadow's field fits it. So enrolling writes the record and then shadow, and
// removing goes the other way. A password change keeps the marker, so the record's rename is the whole
// change.
#pragma once

#include "change/shadow_writer.h"
#include "change/store_writer.h"
#include "login/snapshot.h"

namespace crooked {

enum class UnixHash { keep, retire };
enum class Lock { on, off };

// A new password unlocks the account and restarts its ageing, as passwd does. An old one changes neither.
enum class Password { changed, unchanged };

// Like Snapshot::find, but a damaged or missing record, which a new password may replace, gives no record.
CROOKED_PRIVATE Entry find_replaceable(Snapshot& snapshot, std::string_view name);

// Holds the locks for its lifetime. Each name may be given once. Nothing is written before commit().
class CROOKED_PRIVATE Transaction {
  public:
    explicit Transaction(const Site& site);

    // The state under the locks, before any of the changes.
    Snapshot& snapshot() { return snapshot_; }

    // `oracle` is the record's. `unix_hash` matters only for an account that has one.
    void enroll(std::string_view name, Record record, const Oracle& oracle, UnixHash unix_hash,
                Password password);
    void set_lock(std::string_view name, Lock lock);
    // Drops the name's record. An enrolled system account gets `unix_hash`, or without one is left locked.
    void remove(std::string_view name, const std::optional<Secret>& unix_hash);

    void commit();

  private:
    struct Put {
        std::string name;
        Record record;
    };

    void claim_file(std::string_view name);
    [[nodiscard]] const Account* other_owner(const Record& record, std::string_view name) const;
    void prepare_store();
    void finish();

    StoreWriter store_;
    std::unique_ptr<ShadowWriter> shadow_;
    Snapshot snapshot_;

    std::vector<ShadowEdit> edits_;
    std::vector<std::string> claims_;  // names whose file must first be made theirs
    std::vector<Put> puts_;
    std::vector<const Oracle*> oracles_;
    std::vector<std::size_t> retiring_;  // puts that lose their kept hash once shadow is written
    std::vector<std::string> removals_;
    std::vector<uid_t> unflags_;
    bool new_marker_ = false;
};

}  // namespace crooked
