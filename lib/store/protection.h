// Whether the whole host is protected, and which accounts have been taken out of that.
#pragma once

#include <unordered_set>

#include "store/accounts.h"

namespace crooked {

enum class [[nodiscard]] Protection{
    off,
    on,        // the file `protected`: pam_unix judges no local password
    draining,  // the file `draining`: each record gives way to a Unix hash when its password is next at hand
};

// Only looks for the two names, so that no damage to the rest of the store turns protection off.
CROOKED_PRIVATE Protection protection_of(const Site& site);

// The file `removed`: the accounts that protection leaves to pam_unix.
//
// An account is known by its name, its uid and its hash's salt, and two of the three must be as they were.
// So it stays out through a rename, a new uid or a new password, and a new account that is given only its
// name or only its uid is protected.
class CROOKED_PRIVATE RemovedAccounts {
  public:
    explicit RemovedAccounts(const Site& site);

    [[nodiscard]] bool holds(const Account& account) const;
    // False once one of the three has changed. Any Transaction brings the file up to date.
    [[nodiscard]] bool holds_exactly(const Account& account) const;

    [[nodiscard]] const std::string& text() const { return text_; }
    static std::string line_for(const Account& account);

  private:
    std::string text_;
    std::unordered_set<std::string> keys_;
};

}  // namespace crooked
