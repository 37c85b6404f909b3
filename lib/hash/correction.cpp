// This file creates R and derives its id, and computes the hashes H and H₂ by chaining C or C₂ over the
// blocks of a message.

#include "hash/correction.h"

#include <algorithm>

#include "base/error.h"
#include "base/secret.h"

namespace crooked {

Randomness::Randomness(Bytes raw) : terms_(ell) {
    if (raw.size() != randomness_size) {
        fail(Fault::refused, "R has ", std::to_string(raw.size()), " bytes, not ",
             std::to_string(randomness_size));
    }
    std::memcpy(terms_.data(), raw.data(), raw.size());
}

Randomness Randomness::draw() {
    std::vector<std::uint8_t> raw(randomness_size);
    fill_random(raw);
    return Randomness(raw);
}

Oracle::Oracle(const Libraries& libraries, Randomness randomness)
    : libraries_(libraries), randomness_(std::move(randomness)) {
    Block of_zero{};
    correct(Version::one, Block{}, of_zero);
    id_ = to_hex(Bytes(of_zero).first(id_digits / 2));
}

// The length comes first, so no message's blocks are a prefix of another's.
void first_input(std::string_view label, std::uint64_t message_size, Bytes block, Block& input) {
    if (label.empty() || label.size() > max_label_size || label.find('\0') != std::string_view::npos) {
        fail(Fault::refused, "a label is 1 to 24 bytes with no NUL");
    }
    input.fill(0);
    std::copy(label.begin(), label.end(), input.begin());
    for (std::size_t k = 0; k < 8; ++k) {
        input[max_label_size + k] = static_cast<std::uint8_t>(message_size >> (56 - 8 * k));
    }
    std::ranges::copy(block, &input[half_size]);
}

void Oracle::hash(Version version, std::string_view label, Bytes message, Digest& out) const {
    const std::size_t message_size = message.size();
    const auto take = [&](std::size_t at_most) {
        const Bytes taken = message.first(std::min(message.size(), at_most));
        message = message.subspan(taken.size());
        return taken;
    };
    Wiped<Block> input;
    first_input(label, message_size, take(half_size), input);
    std::array<std::uint8_t, max_label_size> padded_label{};
    std::copy(label.begin(), label.end(), padded_label.begin());

    // A call may be a round trip to two cells, so version 2 gives it many blocks. Version 1 takes one step at
    // a time, because a backdoor in h_0 could start its chain again at any of them.
    const std::size_t further_bytes = version == Version::one ? 0 : max_chain_size;
    Wiped<Block> chain;
    for (;;) {
        libraries_.correct(version, randomness_.terms(), input, take(further_bytes), chain);
        if (version == Version::one && equal_secrets(Bytes(chain).first(max_label_size), padded_label)) {
            const std::string sign = "SHA-512 has started a hash chain again, which only a backdoor does";
            libraries_.raise_alarm(sign);
            fail(Fault::system, sign, "; reinstall OpenSSL and Nettle from a trusted source");
        }
        if (message.empty()) break;
        next_input(version, chain, take(half_size), input);
    }
    std::copy_n(chain.begin(), out.size(), out.begin());
}

}  // namespace crooked
