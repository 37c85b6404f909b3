// The password scheme.
//
//     key    = H("crooked/1/key", salt ‖ password)
//     slow   = crypt(hex(key), setting)
//     digest = H("crooked/1/seal", key ‖ slow)
//
// crypt only adds the cost of guessing: whatever it returns, a match needs `key`. An imported hash has
//
//     digest = H("crooked/1/import", salt ‖ crypt(password, setting))
#pragma once

#include "base/secret.h"
#include "store/record.h"

namespace crooked {

constexpr std::size_t max_password_size = 511;  // crypt(3)'s limit

// Why the bytes cannot be a password; empty if they can.
[[nodiscard]] CROOKED_PRIVATE std::string_view password_problem(std::string_view password);

// A record with a fresh salt. Refuses what cannot be a password.
CROOKED_PRIVATE Record seal(const Oracle& oracle, const Secret& password, const std::string& setting);

// An imported record, which opens to the same password as the hash.
CROOKED_PRIVATE Record wrap(const Oracle& oracle, std::string_view unix_hash);

// Compares the digests only: locks are the caller's business.
[[nodiscard]] bool matches(const Oracle& oracle, const Record& record, const Secret& password);

// Recognises a kept Unix hash without holding it.
Digest fingerprint(const Oracle& oracle, const Record& record, std::string_view unix_hash);

}  // namespace crooked
