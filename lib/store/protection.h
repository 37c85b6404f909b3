// This file reads whether the whole host is protected, and which accounts the administrator has removed
// with --remove.
#pragma once

#include <unordered_set>

#include "store/accounts.h"

namespace crooked {

enum class [[nodiscard]] Protection{
    off,
    // The store has the file `protected`, and pam_unix checks no local password.
    on,
    // The store has the file `draining`, because protection is being turned off. Each record is replaced by a
    // Unix hash when its password is next typed.
    leaving,
};

// Returns the state that the two files give. `path_of` maps a file's name to its path.
Protection protection_by(const std::function<std::string(std::string_view)>& path_of);

// This only checks whether the two files exist, so that no damage to the rest of the store turns protection
// off.
CROOKED_PRIVATE Protection protection_of(const Site& site);

// The file `removed` lists the accounts that protection leaves to pam_unix.
//
// An account is known by its name, its uid and its hash's salt, and two of the three must be as they were. So
// it stays on the list after a rename, a new uid or a new password, and a new account that is given only its
// name or only its uid is protected.
class CROOKED_PRIVATE RemovedAccounts {
  public:
    explicit RemovedAccounts(const Site& site);

    [[nodiscard]] bool holds(const Account& account) const;
    // Returns true only if the name, uid and salt are all unchanged. Any Transaction brings the file up to
    // date.
    [[nodiscard]] bool holds_exactly(const Account& account) const;

    [[nodiscard]] const std::string& text() const { return text_; }
    static std::string line_for(const Account& account);

  private:
    std::string text_;
    std::unordered_set<std::string> keys_;
};

}  // namespace crooked
