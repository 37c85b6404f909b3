// These functions take crypt(3)'s strings apart. A "setting" is the part of a Unix hash that names its
// method, cost and salt.
#pragma once

#include <array>

#include "base/text.h"

namespace crooked {

constexpr std::size_t max_hash_size = 383;
using Entropy = std::array<std::uint8_t, 16>;  // for one salt

// These are the digits of crypt's base 64, in order.
constexpr std::string_view crypt_alphabet =
    "./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";

// A HashFormat describes the hashes of one crypt(3) method.
struct HashFormat {
    std::string_view prefix;
    std::string_view name;
    std::size_t reach = SIZE_MAX;  // the method ignores whatever follows this many bytes of a password
    bool only_ascii = false;       // it drops or mishandles the eighth bit of a byte
    std::size_t salt_start = 0;    // 0 if the salt follows the setting's last dollar sign, or stands first
    std::size_t digest_start = 0;  // 0 if the digest follows the hash's last dollar sign
};

// Returns the format of a hash or a setting. A prefix that is not in our table has the name "other".
CROOKED_PRIVATE const HashFormat& format_of(std::string_view text);

// DES, BSDi's and bigcrypt have no dollar sign, so plain text can pass for them.
inline bool is_des_family(std::string_view hash) {
    return !hash.starts_with('$');
}

// Returns a password field without the ageing that HP-UX appends to a DES hash after a comma. pam_unix
// ignores that part.
inline std::string_view without_ageing(std::string_view field) {
    return is_des_family(field) && !field.starts_with('_') ? field.substr(0, field.find(',')) : field;
}

// Returns true if an honest crypt(3) could have made the text.
[[nodiscard]] bool has_shape_of_hash(std::string_view text);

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
