// Making records, and matching a password against one.
#pragma once

#include "hash/scheme.h"
#include "store/record.h"

namespace crooked {

// A record with a fresh salt. Refuses what cannot be a password.
CROOKED_PRIVATE Record seal(const Oracle& oracle, const Secret& password, const std::string& setting);

// An imported record, which opens to the same password as the hash.
CROOKED_PRIVATE Record wrap(const Oracle& oracle, std::string_view unix_hash);

// Whether the record is imported, and was made from this very hash.
[[nodiscard]] CROOKED_PRIVATE bool wraps(const Oracle& oracle, const Record& record,
                                         std::string_view unix_hash);

// Compares the digests only: locks are the caller's business.
[[nodiscard]] CROOKED_PRIVATE bool matches(const Oracle& oracle, const Record& record,
                                           const Secret& password);

// Recognises a kept Unix hash without holding it.
Digest fingerprint(const Oracle& oracle, const Record& record, std::string_view unix_hash);

}  // namespace crooked
