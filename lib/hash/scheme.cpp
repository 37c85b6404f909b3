// This file checks that a password is usable, and computes a record's digest from a password or from an
// imported Unix hash.

#include "hash/scheme.h"

namespace crooked {

std::string_view password_problem(std::string_view password) {
    if (password.empty()) return "the password is empty";
    if (password.size() > max_password_size) return "the password is too long: the limit is 511 bytes";
    if (password.find('\0') != std::string_view::npos) return "the password holds a NUL byte";
    return {};
}

void hash_pair(const Oracle& oracle, Version version, std::string_view use, Bytes head, std::string_view tail,
               Digest& out) {
    Secret message(text_of(head));
    message.append(tail);
    oracle.hash(version, concat("crooked/", digit_of(version), "/", use), bytes_of(message.reveal()), out);
}

void sealed_digest(const Oracle& oracle, Version version, const Digest& salt, const std::string& setting,
                   const Secret& password, Digest& out) {
    Wiped<Digest> key;
    hash_pair(oracle, version, "key", salt, password.reveal(), key);
    Wiped<std::array<char, 2 * sizeof(Digest)>> hex;
    for (std::size_t i = 0; i < key.size(); ++i) {
        hex[2 * i] = hex_digit(key[i] >> 4U);
        hex[2 * i + 1] = hex_digit(key[i] & 15U);
    }
    const Secret slow = oracle.libraries().crypt(Secret({hex.data(), hex.size()}), setting);
    // The end of crypt's output is its digest. One block of that makes a guesser pay for the whole call.
    const std::size_t sealed = version == Version::one ? slow.size() : std::min(slow.size(), half_size);
    hash_pair(oracle, version, "seal", key, slow.reveal().substr(slow.size() - sealed), out);
}

void imported_digest(const Oracle& oracle, Version version, const Digest& salt, std::string_view unix_hash,
                     Digest& out) {
    hash_pair(oracle, version, "import", salt, unix_hash, out);
}

}  // namespace crooked
