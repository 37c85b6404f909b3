// A Snapshot finds the record that a user name logs in with. That is in the account's password field, or
// else in a file of the store, where it is found even after the account's name or uid has changed.
#pragma once

#include "store/accounts.h"
#include "store/store.h"

namespace crooked {

// An Entry is what crooked holds for one name.
struct Entry {
    std::optional<Record> record{};  // the account is enrolled if it has one
    // If the record is a file in users/, this is the name that it is filed under. It differs after usermod
    // -l.
    std::string stored_as{};
    bool locked = false;
    bool has_bare_marker = false;  // the record is of format 1, and has yet to move into the password field
    bool stale = false;            // the store has a record that once fitted this account and no longer does
};

// A Snapshot holds the account files as they were when it was made, and opens the store that goes with them.
// A search may miss a record that was moved after an earlier search, so a writer finds all that it needs
// before it moves any.
class CROOKED_PRIVATE Snapshot {
  public:
    // Given a name, it reads that account's lines, and the others only if they come to matter.
    explicit Snapshot(Site site, std::optional<std::string_view> name = std::nullopt);

    // If this process may not read shadow, these throw Fault::denied for a local account.
    Entry find(std::string_view name) { return find(name, Fingerprint::checked); }
    // This is find() without the hashing that checks a kept Unix hash. It may return a record that find()
    // would call stale, and never misses one.
    Entry presume(std::string_view name) { return find(name, Fingerprint::presumed); }

    [[nodiscard]] const Site& site() const { return site_; }
    // Returns null for a name that is not a local account, and in a named store.
    [[nodiscard]] const Account* account(std::string_view name) const;
    [[nodiscard]] const Accounts& accounts() const;
    // Returns the accounts that have a bare marker with the tie's token, or a hash and the tie's uid.
    [[nodiscard]] std::vector<const Account*> claimants(const Tie& tie) const;
    // Returns whether users/ has a file under this name, whatever is in it. This does not open the store.
    [[nodiscard]] bool has_file(std::string_view name) const;
    Store& store();

  private:
    enum class Fingerprint { checked, presumed };

    Entry find(std::string_view name, Fingerprint fingerprint);
    Entry find_for(const Account& account, Fingerprint fingerprint);
    Entry find_by_bare_marker(const Account& account);
    std::optional<Entry> find_in_files(const Account& account, Fingerprint fingerprint);
    std::optional<Entry> entry_if_it_fits(std::string_view stored_as, const Account& account,
                                          Fingerprint how);
    [[nodiscard]] bool has_claim(const Account& account, const Tie& tie, std::string_view stored_as) const;
    bool index_another_record();

    Site site_;
    std::optional<std::string> only_;
    std::optional<Accounts> accounts_;
    // If accounts_ holds only one account, all of them are read into this when they are needed.
    mutable std::optional<Accounts> everyone_;
    std::optional<Store> store_;

    // These cache what searches have read, by marker or uid, so that many searches cost no more than one.
    mutable std::unordered_map<std::string, std::vector<const Account*>> accounts_by_key_;
    std::unordered_map<std::string, std::vector<std::string>> records_by_key_;
    std::optional<std::vector<std::string>> unread_;
    std::exception_ptr unreadable_;
};

}  // namespace crooked
