// This file creates R and derives its id, and computes the hash H by chaining the corrected hash C over the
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
    correct(Block{}, of_zero);
    id_ = to_hex(Bytes(of_zero).first(id_digits / 2));
}

void Oracle::hash(std::string_view label, Bytes message, Digest& out) const {
    if (label.empty() || label.size() > max_label_size || label.find('\0') != std::string_view::npos) {
        fail(Fault::refused, "a label is 1 to 24 bytes with no NUL");
    }
    // The length comes first, so no message's blocks are a prefix of another's.
    Wiped<Block> chain;
    std::copy(label.begin(), label.end(), chain.begin());
    for (std::size_t k = 0; k < 8; ++k) {
        chain[max_label_size + k] = static_cast<std::uint8_t>(std::uint64_t{message.size()} >> (56 - 8 * k));
    }
    const auto take = [&](std::size_t at_most) {
        const Bytes taken = message.first(std::min(message.size(), at_most));
        message = message.subspan(taken.size());
        return taken;
    };
    // Each call takes many blocks, since it may be a round trip to two cells.
    do {
        Wiped<Block> input;
        std::copy_n(chain.begin(), half_size, input.begin());
        std::ranges::copy(take(half_size), &input[half_size]);
        libraries_.correct(randomness_.terms(), input, take(max_chain_size), chain);
    } while (!message.empty());
    std::copy_n(chain.begin(), out.size(), out.begin());
}

}  // namespace crooked
