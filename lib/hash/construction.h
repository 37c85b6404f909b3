// This file computes C, the construction of "Correcting Subverted Random Oracles". C corrects an untrusted
// SHA-512 with the public random value R = r_1 ‖ … ‖ r_ℓ. The hash H, for messages of any length, chains C.
// It is a header so that a cell can compute it without the C++ runtime.
//
//     slice(i, j, x) = SHA-512(u16(i) ‖ u8(j) ‖ x)
//     h_i(x)         = slice(i,0,x) ‖ slice(i,1,x) ‖ slice(i,2,x)
//     h_0(y)         = slice(0,0,y)
//     C(x)           = h_0( h_1(x ⊕ r_1) ⊕ … ⊕ h_ℓ(x ⊕ r_ℓ) )
#pragma once

#include <algorithm>
#include <array>

#include "base/secret.h"

namespace crooked {

constexpr std::size_t hash_size = 64;
using Block = std::array<std::uint8_t, hash_size>;  // n = 512 bits

constexpr std::size_t ell = 517;  // the theorem needs ℓ > n + 4
constexpr std::size_t slices_per_term = 3;
constexpr std::size_t slice_prefix_size = 3;
constexpr std::size_t slices_per_batch = 96;  // a multiple of every common SIMD width
constexpr std::size_t randomness_size = ell * sizeof(Block);

// Each input of C in a chain is half chaining value and half message.
constexpr std::size_t half_size = sizeof(Block) / 2;
// Together with the first input of C, this many bytes hold any password and its salt.
constexpr std::size_t max_chain_size = 16 * half_size;

// Writes u16(i) ‖ u8(j) at the start of a slice's input.
inline void name_slice(std::span<std::uint8_t> input, std::size_t i, std::size_t j) {
    input[0] = static_cast<std::uint8_t>(i >> 8U);
    input[1] = static_cast<std::uint8_t>(i);
    input[2] = static_cast<std::uint8_t>(j);
}

// Computes C with ℓ = r.size(). hash.digest_each(inputs, size, digests) hashes each `size` bytes into the
// next 64.
template <typename Hash>
void compute_c(const Hash& hash, std::span<const Block> r, const Block& x, Block& out) {
    constexpr std::size_t terms_per_batch = slices_per_batch / slices_per_term;
    constexpr std::size_t input_size = slice_prefix_size + sizeof(Block);
    constexpr std::size_t term_size = slices_per_term * hash_size;

    // R is public, so x ⊕ r_i is as secret as x.
    Wiped<Block> masked;
    Wiped<std::array<std::uint8_t, slices_per_batch * input_size>> inputs;
    Wiped<std::array<std::uint8_t, slices_per_batch * hash_size>> terms;
    // The three zero bytes in front of the sum are the prefix of h_0.
    Wiped<std::array<std::uint8_t, slice_prefix_size + term_size>> sum;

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

// Computes out = C(x), and then out = C(the first half of out ‖ block) for each zero-padded half block of
// `rest`.
template <typename Hash>
void compute_chain(const Hash& hash, std::span<const Block> r, const Block& x, Bytes rest, Block& out) {
    compute_c(hash, r, x, out);
    for (std::size_t done = 0; done < rest.size(); done += half_size) {
        Wiped<Block> input;
        std::copy_n(out.begin(), half_size, input.begin());
        std::copy_n(&rest[done], std::min(half_size, rest.size() - done), &input[half_size]);
        compute_c(hash, r, input, out);
    }
}

}  // namespace crooked
