// These functions make records and match a password against one.
#pragma once

#include "hash/scheme.h"
#include "store/record.h"

namespace crooked {

// Makes a record for the password, with a fresh salt. It throws if the bytes cannot be a password.
CROOKED_PRIVATE Record seal(const Oracle& oracle, const Secret& password, const std::string& setting);

// Makes an imported record from a Unix hash. The record accepts the same password as the hash.
CROOKED_PRIVATE Record wrap(const Oracle& oracle, std::string_view unix_hash);

// Returns whether the record is imported, and was made from this very hash.
[[nodiscard]] CROOKED_PRIVATE bool wraps(const Oracle& oracle, const Record& record,
                                         std::string_view unix_hash);

// This compares only the digests. The caller must check whether the account is locked.
[[nodiscard]] CROOKED_PRIVATE bool matches(const Oracle& oracle, const Record& record,
                                           const Secret& password);

// Returns the `source` of a record that is imported from this hash. It lets a later import recognise the hash
// even after a login has replaced the record.
CROOKED_PRIVATE std::string source_of(const Oracle& oracle, std::string_view unix_hash);

// Returns a digest by which a record can recognise its kept Unix hash without storing that hash.
Digest fingerprint(const Oracle& oracle, const Record& record, std::string_view unix_hash);

}  // namespace crooked
