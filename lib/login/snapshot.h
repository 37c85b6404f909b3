// Finding the record that a name logs in with.
#pragma once

#include "store/accounts.h"
#include "store/store.h"

namespace crooked {

enum class [[nodiscard]] Standing{
    enrolled,
    not_enrolled,  // a local account with no record
    stale,         // a local account that some record no longer fits; it counts as not enrolled
    unknown,       // not a local account, or not in the named store
};

struct Entry {
    Standing standing = Standing::unknown;
    std::optional<Record> record;  // if enrolled
    std::string stored_as;         // the name that the record is filed under: another one after usermod -l
    bool locked = false;
};

// The account files as they were when it was made, and the store that goes with them.
class CROOKED_PRIVATE Snapshot {
  public:
    explicit Snapshot(Site site);

    Entry find(std::string_view name);

    [[nodiscard]] const Site& site() const { return site_; }
    // Null for a name that is not a local account, and in a named store.
    [[nodiscard]] const Account* account(std::string_view name) const;
    [[nodiscard]] const Accounts& accounts() const { return accounts_.value(); }
    Store& store();

  private:
    Entry find_for(const Account& account);
    Entry find_renamed(const Account& account);
    bool fits(const Record& record, std::string_view stored_as, const Account& account);

    Site site_;
    std::optional<Accounts> accounts_;
    std::optional<Store> store_;
};

}  // namespace crooked
