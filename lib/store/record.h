// A record is what the store keeps in order to check one account's password. docs/format.md describes its
// text form.
#pragma once

#include <sys/types.h>

#include "hash/correction.h"

namespace crooked {

constexpr std::size_t max_record_size = 4096;
constexpr std::size_t token_digits = 16;

// A Tie binds a record to a system account's password field. That field holds either a marker with the same
// token, or the Unix hash that was kept when the account was enrolled.
struct Tie {
    struct Kept {
        uid_t uid = 0;
        Digest fingerprint{};  // identifies the Unix hash that stayed in the field
        bool operator==(const Kept&) const = default;
    };
    std::string token;  // the digits of the marker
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
    std::optional<Tie> account;
    bool locked = false;
    bool operator==(const Record&) const = default;
};

// Returns a whole record or throws. `source` names the text in messages.
CROOKED_PRIVATE Record parse_record(std::string_view text, std::string_view source);
CROOKED_PRIVATE std::string format_record(const Record& record);

}  // namespace crooked
