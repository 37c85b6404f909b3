#include "hash/correction.h"

#include <algorithm>

#include "base/error.h"
#include "base/secret.h"

namespace crooked {

void correct(const Hash& hash, std::span<const Block> r, const Block& x, Block& out) {
    constexpr std::size_t terms_per_batch = 32;  // 96 inputs: a multiple of every common SIMD width
    constexpr std::size_t input_size = slice_prefix_size + sizeof(Block);
    constexpr std::size_t term_size = slices_per_term * hash_size;

    // R is public, so x ⊕ r_i is as secret as x.
    Wiped<Block> masked;
    Wiped<std::array<std::uint8_t, terms_per_batch * slices_per_term * input_size>> inputs;
    Wiped<std::array<std::uint8_t, terms_per_batch * term_size>> terms;
    Wiped<std::array<std::uint8_t, slice_prefix_size + term_size>> sum;  // zeros in front name h_0

    for (std::size_t first = 0; first < r.size(); first += terms_per_batch) {
        const std::size_t count = std::min(terms_per_batch, r.size() - first);
        for (std::size_t t = 0; t < count; ++t) {
            const Block& r_i = r[first + t];
            for (std::size_t k = 0; k < x.size(); ++k) masked[k] = x[k] ^ r_i[k];
            for (std::size_t j = 0; j < slices_per_term; ++j) {
                const auto input = std::span(inputs).subspan((t * slices_per_term + j) * input_size);
                name_slice(input, first + t + 1, j);
                std::copy(masked.begin(), masked.end(), &input[slice_prefix_size]);
            }
        }
        hash.digest_each(Bytes(inputs).first(count * slices_per_term * input_size), input_size, terms);
        for (std::size_t t = 0; t < count; ++t) {
            for (std::size_t k = 0; k < term_size; ++k) {
                sum[slice_prefix_size + k] ^= terms[t * term_size + k];
            }
        }
    }
    hash.digest_each(sum, sum.size(), out);
}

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

Oracle::Oracle(const Hash& hash, Randomness randomness) : hash_(hash), randomness_(std::move(randomness)) {
    Block of_zero{};
    correct(Block{}, of_zero);
    id_ = to_hex(Bytes(of_zero).first(id_digits / 2));
}

void Oracle::correct(const Block& x, Block& out) const {
    crooked::correct(hash_, randomness_.terms(), x, out);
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
    do {
        Wiped<Block> input;
        const Bytes block = message.first(std::min(message.size(), sizeof(Digest)));
        std::copy_n(chain.begin(), sizeof(Digest), input.begin());
        std::copy(block.begin(), block.end(), &input[sizeof(Digest)]);
        correct(input, chain);
        message = message.subspan(block.size());
    } while (!message.empty());
    std::copy_n(chain.begin(), out.size(), out.begin());
}

}  // namespace crooked
