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
    const Secret phrase({hex.data(), hex.size()});
    if (version == Version::one) {
        return hash_pair(oracle, version, "seal", key, oracle.libraries().crypt(phrase, setting).reveal(),
                         out);
    }

    // The seal has two blocks: the key, and the end of crypt's output, which is its digest and so makes a
    // guesser pay for the whole call. The step for the first block is taken while crypt is running.
    Wiped<Block> input;
    Wiped<Block> chain;
    first_input("crooked/2/seal", 2 * half_size, key, input);
    const Secret slow =
        oracle.libraries().crypt_beside_c2(phrase, setting, oracle.randomness().terms(), input, chain);
    // Only a faulty crypt gives less than a block. The seal then has another length, and so another first
    // step.
    if (slow.size() < half_size) return hash_pair(oracle, version, "seal", key, slow.reveal(), out);
    next_input(version, chain, bytes_of(slow.reveal()).last(half_size), input);
    oracle.correct(version, input, chain);
    std::copy_n(chain.begin(), out.size(), out.begin());
}

void imported_digest(const Oracle& oracle, Version version, const Digest& salt, std::string_view unix_hash,
                     Digest& out) {
    hash_pair(oracle, version, "import", salt, unix_hash, out);
}

}  // namespace crooked
