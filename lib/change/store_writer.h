// A StoreWriter changes a store's files, and holds the store's lock for as long as it exists.
#pragma once

#include "change/durable.h"
#include "change/history.h"
#include "store/protection.h"
#include "store/store.h"

namespace crooked {

// Makes the store's directories, or those of them that an interrupted call or an accident has left out.
CROOKED_PRIVATE void create_store(const Site& site);

// Returns whether the effective user could write the store now.
[[nodiscard]] CROOKED_PRIVATE bool can_write(const Site& site);

// Returns the group that may read the system store: shadow, if the system has it.
CROOKED_PRIVATE std::optional<gid_t> shadow_group(const Site& site);

class CROOKED_PRIVATE StoreWriter : NotCopyable {
  public:
    explicit StoreWriter(const Site& site, Deadline deadline = deadline_after(usual_patience));
    ~StoreWriter();

    [[nodiscard]] const Store& store() const { return store_; }

    // Saves a new R with the text of its .origin file. No R is ever deleted, since any earlier copy of shadow
    // may need it.
    void add_randomness(const Oracle& oracle, std::string_view origin) const;
    void make_current(const std::string& id) const;

    // These three become durable with flush().
    void put(std::string_view name, const Record& record) const;
    void move(std::string_view from, std::string_view to) const;
    void remove(std::string_view name) const;
    void flush() const;

    struct Archived {
        std::string name;  // in users/
        std::string token;
    };
    // Moves the records of bare markers to format-1/<token>, durably.
    void archive(const std::vector<Archived>& records) const;
    // Returns the ties of all the records in users/, or nothing if one of them cannot be read.
    [[nodiscard]] std::optional<std::vector<Tie>> ties() const;

    // kept/<uid> tells a login to look for a record although the account has a Unix hash.
    void flag_kept(const std::vector<uid_t>& uids) const;
    void unflag_kept(uid_t uid) const;
    // Puts back the flags of a store that has lost them. Returns how many.
    [[nodiscard]] std::size_t repair_kept_flags() const;

    void put_history(const std::string& file, const History& history) const;
    void remove_history(const std::string& file) const;
    // Drops the entries that are too old from every history that can be read.
    void expire_histories() const;

    void set_protection(Protection protection) const;
    void put_removed_accounts(std::string_view text) const;

  private:
    [[nodiscard]] Directory part(const std::string& name) const;
    void replace_in_top(const std::string& name, std::string_view content) const;

    Store store_;
};

}  // namespace crooked
