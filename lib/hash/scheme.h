// These functions compute the digest that a record stores for a password:
//
//     key    = H("crooked/1/key", salt ‖ password)
//     slow   = crypt(hex(key), setting)
//     digest = H("crooked/1/seal", key ‖ slow)
//
// crypt only adds the cost of guessing: whatever it returns, a match needs `key`. An imported hash has
//
//     digest = H("crooked/1/import", salt ‖ crypt(password, setting))
#pragma once

#include "hash/correction.h"

namespace crooked {

constexpr std::size_t max_password_size = 511;  // crypt(3)'s limit

// Returns the reason why the bytes cannot be a password, or no text if they can.
[[nodiscard]] CROOKED_PRIVATE std::string_view password_problem(std::string_view password);

// Computes H(label, head ‖ tail).
void hash_pair(const Oracle& oracle, std::string_view label, const Digest& head, std::string_view tail,
               Digest& out);

void sealed_digest(const Oracle& oracle, const Digest& salt, const std::string& setting,
                   const Secret& password, Digest& out);
void imported_digest(const Oracle& oracle, const Digest& salt, std::string_view unix_hash, Digest& out);

}  // namespace crooked
