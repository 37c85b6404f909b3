// These functions change password fields in the text of shadow and of its backup, shadow-. Every other byte
// stays as it is.
#pragma once

#include "store/accounts.h"

namespace crooked {

struct ShadowEdit {
    const Account* account;
    std::string field;
    std::optional<long> last_change;  // if it is not set, the day stays as it is
};

// Returns whether the account's password field is on a shadow line that can be edited.
[[nodiscard]] CROOKED_PRIVATE bool has_shadow_line(const Account& account);

// Edits only the very lines that the accounts were read from, and throws if one of them is not in `shadow`.
// Give at most one edit for each account.
Secret edited_shadow(std::string_view shadow, const std::vector<ShadowEdit>& edits);

// Replaces whatever hash or marker these accounts have in the backup, and returns nothing if they have none.
// A lock in the backup stays. The backup may be from before a rename, so a line counts as an account's if it
// has the account's name, or else its token or hash and a name for which `is_account` is false.
std::optional<Secret> edited_backup(std::string_view backup, const std::vector<ShadowEdit>& edits,
                                    const std::function<bool(std::string_view)>& is_account);

}  // namespace crooked
