// A record is what crooked keeps in order to check one account's password. This file has its form as a file
// of the store, and record_field.h its form as a password field.
#pragma once

#include <sys/types.h>

#include "hash/correction.h"

namespace crooked {

constexpr std::size_t max_record_size = 4096;
constexpr std::size_t token_digits = 16;

// A Tie binds a record to a system account. If the account has kept its Unix hash, the record is a file, and
// serves the account only while that hash is in its password field.
struct Tie {
    struct Kept {
        uid_t uid = 0;
        Digest fingerprint{};  // identifies the Unix hash that stayed in the field
        bool operator==(const Kept&) const = default;
    };
    std::string token;  // random digits, which name the account's history
    std::optional<Kept> kept;
    bool operator==(const Tie&) const = default;
};

struct Record {
    Version version = Version::two;  // of the function that made the digest and the fingerprint
    std::string randomness;          // id(R)
    Digest salt{};
    std::string setting;
    Digest digest{};
    bool imported = false;
    std::string source;  // in a field only: it identifies the hash that an import from a file was given
    std::optional<Tie> account;
    bool locked = false;
    bool operator==(const Record&) const = default;
};

// Returns a whole record or throws. `source` names the text in messages.
CROOKED_PRIVATE Record parse_record(std::string_view text, std::string_view source);
CROOKED_PRIVATE std::string format_record(const Record& record);

}  // namespace crooked
