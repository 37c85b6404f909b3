// These functions compute the digest that a record stores for a password:
//
//     key    = H₂("crooked/2/key", salt ‖ password)
//     slow   = crypt(hex(key), setting)
//     digest = H₂("crooked/2/seal", key ‖ the last 32 bytes of slow)
//
// crypt only adds the cost of guessing: whatever it returns, a match needs `key`. An imported hash has
//
//     digest = H₂("crooked/2/import", salt ‖ crypt(password, setting))
//
// Version 1 has H in place of H₂ and 1 in its labels, and seals all of `slow`.
#pragma once

#include "hash/correction.h"

namespace crooked {

constexpr std::size_t max_password_size = 511;  // crypt(3)'s limit

// Returns the digit that stands for the version in labels and in stored text.
constexpr std::string_view digit_of(Version version) {
    return version == Version::one ? "1" : "2";
}

// Returns nothing for a version that this release does not know.
constexpr std::optional<Version> version_named(std::string_view digit) {
    if (digit == "1") return Version::one;
    return digit == "2" ? std::optional(Version::two) : std::nullopt;
}

// Returns the reason why the bytes cannot be a password, or no text if they can.
[[nodiscard]] CROOKED_PRIVATE std::string_view password_problem(std::string_view password);

// Computes the version's hash of head ‖ tail, with the label crooked/<version>/<use>.
void hash_pair(const Oracle& oracle, Version version, std::string_view use, Bytes head, std::string_view tail,
               Digest& out);

void sealed_digest(const Oracle& oracle, Version version, const Digest& salt, const std::string& setting,
                   const Secret& password, Digest& out);
void imported_digest(const Oracle& oracle, Version version, const Digest& salt, std::string_view unix_hash,
                     Digest& out);

}  // namespace crooked
