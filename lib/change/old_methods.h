// This file decides whether an old crypt(3) method has compared all of a password.
//
// Several of them ignore part of a password, so a mistyped one can pass. A login must not make a new record
// or hash from what was typed unless all of it was compared: otherwise the typing error would become part of
// the password.
#pragma once

#include <algorithm>

#include "base/secret.h"
#include "hash/setting.h"

namespace crooked {

// Returns whether a match under `setting` shows that `typed` is the password itself, and not only that it is
// alike.
[[nodiscard]] inline bool compares_whole_password(std::string_view setting, const Secret& typed) {
    const HashFormat& format = format_of(setting);
    const auto is_ascii = [](std::uint8_t byte) { return byte < 0x80; };
    // A password that fills the method's reach exactly may be only the beginning of the real one.
    return typed.size() < format.reach &&
           (!format.only_ascii || std::ranges::all_of(bytes_of(typed.reveal()), is_ascii));
}

}  // namespace crooked
