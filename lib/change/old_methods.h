// This file knows which bytes of a password the old crypt(3) methods compare.
//
// Several of them ignore part of a password, so a mistyped one can pass. A login must not make a new record
// or hash from what was typed unless all of it was compared: otherwise the typing error would become part of
// the password.
#pragma once

#include "base/secret.h"

namespace crooked {

// Returns whether a match under `setting` shows that `typed` is the password itself, and not only that it is
// alike.
[[nodiscard]] CROOKED_PRIVATE bool compares_whole_password(std::string_view setting, const Secret& typed);

}  // namespace crooked
