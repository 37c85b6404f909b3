// A StoreWriter changes a store's files, and holds the store's lock for as long as it exists.
#pragma once

#include <set>

#include "change/history.h"
#include "disk/durable.h"
#include "store/protection.h"
#include "store/store.h"

namespace crooked {

// Makes the store's directories, or those of them that an interrupted call or an accident has left out.
CROOKED_PRIVATE void create_store(const Site& site);

// Returns whether the effective user could write the store now.
[[nodiscard]] CROOKED_PRIVATE bool can_write(const Site& site);

// Returns the group that may read the system store: shadow, if the system has it.
CROOKED_PRIVATE std::optional<gid_t> shadow_group(const Site& site);

class CROOKED_PRIVATE StoreWriter {
  public:
    explicit StoreWriter(const Site& site, std::chrono::milliseconds patience = usual_patience);
    StoreWriter(const StoreWriter&) = delete;
    StoreWriter& operator=(const StoreWriter&) = delete;
    ~StoreWriter();

    // Saves a new R with the text of its .origin file, and makes it current.
    void make_current(const Oracle& oracle, std::string_view origin) const;
    // Saves an R unless it is there: a rotation may have dropped it while a record was being sealed.
    void keep(const Oracle& oracle) const;
    // Deletes each R that is no longer needed, and returns their ids. Drops nothing while a record cannot be
    // read, since it may use any R. An R that only old entries of histories use is dropped with those
    // entries.
    [[nodiscard]] std::vector<std::string> drop_unused_randomness() const;

    // These three become durable with flush().
    void put(std::string_view name, const Record& record) const;
    void move(std::string_view from, std::string_view to) const;
    void remove(std::string_view name) const;
    void flush() const;

    // kept/<uid> tells a login to look for a record although the account has a Unix hash.
    void flag_kept(const std::vector<uid_t>& uids) const;
    void unflag_kept(uid_t uid) const;
    // Puts back the flags of a store that has lost them. Returns how many.
    [[nodiscard]] std::size_t repair_kept_flags() const;

    void put_history(const std::string& file, const History& history) const;
    void remove_history(const std::string& file) const;

    void set_protection(Protection protection) const;
    void put_taken_out_accounts(std::string_view text) const;

  private:
    [[nodiscard]] Directory part(const std::string& name) const;
    void replace_in_top(const std::string& name, std::string_view content) const;
    void expire_history(const std::set<std::string>& owned, std::set<std::string>& used) const;

    Store store_;
};

}  // namespace crooked
