// These functions take crypt(3)'s strings apart. A "setting" is the part of a Unix hash that names its
// method, cost and salt.
#pragma once

#include <array>

#include "base/text.h"

namespace crooked {

constexpr std::size_t max_hash_size = 383;
using Entropy = std::array<std::uint8_t, 16>;  // for one salt

// Returns true if the text can be given to crypt and kept on one line of a record or of shadow.
[[nodiscard]] CROOKED_PRIVATE bool is_setting(std::string_view text);

// Returns a Unix hash without its digest part. crypt never gets the digest, which a subverted one could echo.
CROOKED_PRIVATE std::string setting_of(std::string_view unix_hash);

// Returns what one guess costs, in rounds of sha512crypt. The figure is exact within a method, and rough
// between methods.
CROOKED_PRIVATE double work_of(std::string_view setting);

// This is also the work of one MiB in yescrypt, and of 16 rounds of bcrypt.
constexpr double work_per_millisecond = 2500;

}  // namespace crooked
