// These functions name the method of a hash. A name always comes from a table here, never from the input,
// which may be a password.
#pragma once

#include "base/text.h"

namespace crooked::tool {

constexpr std::string_view crypt_alphabet =
    "./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";

// Names the method of a libxcrypt setting or hash: "yescrypt", "md5crypt", …, or "other".
std::string_view method_name(std::string_view setting);

// Names the method of a hash that other programs make: "Argon2", "Apache's MD5", …, or empty.
std::string_view foreign_method_name(std::string_view hash);

inline std::string unverifiable(std::string_view method) {
    return concat("libxcrypt cannot verify this hash (", method, "); set a new password");
}

// DES, BSDi's and bigcrypt have no `$`, so that plain text can pass for them.
inline bool is_des_family(std::string_view hash) {
    return !hash.starts_with('$');
}

}  // namespace crooked::tool
