// This file computes C, the construction of "Correcting Subverted Random Oracles", and C₂, which is ours.
// Both correct an untrusted SHA-512 with the public random value R = r_1 ‖ … ‖ r_ℓ. It is a header so that a
// cell can compute them without the C++ runtime.
//
//     slice(i, j, x) = SHA-512(u16(i) ‖ u8(j) ‖ x)
//     h_i(x)         = slice(i,0,x) ‖ slice(i,1,x) ‖ slice(i,2,x)
//     h_0(y)         = slice(0,0,y)
//     G(x)           = h_1(x ⊕ r_1) ⊕ … ⊕ h_ℓ(x ⊕ r_ℓ)
//     D(x)           = slice(1,3,x ⊕ r_1) ⊕ … ⊕ slice(ℓ,3,x ⊕ r_ℓ)
//     C(x)           = h_0(G(x))
//     C₂(x)          = h_0(G(x)) ⊕ D(x)
//
// A backdoor that fires in h_0 chooses the value of C. It cannot choose that of C₂, since h_0 never sees D.
#pragma once

#include <algorithm>
#include <array>

#include "base/secret.h"

namespace crooked {

// Version 1 is C, with the hash H that chains it. Version 2 is C₂ and H₂.
enum class Version : std::uint8_t { one = 1, two = 2 };

constexpr std::size_t hash_size = 64;
using Block = std::array<std::uint8_t, hash_size>;  // n = 512 bits

constexpr std::size_t ell = 517;                          // the paper's theorem needs ℓ > n + 4
constexpr std::size_t slices_in_g = 3;                    // of each term
constexpr std::size_t slices_per_term = slices_in_g + 1;  // the last one goes into D
constexpr std::size_t slice_prefix_size = 3;
constexpr std::size_t inner_input_size = slice_prefix_size + sizeof(Block);
constexpr std::size_t outer_input_size = slice_prefix_size + slices_in_g * hash_size;
constexpr std::size_t slices_per_batch = 96;  // a multiple of every common SIMD width
constexpr std::size_t randomness_size = ell * sizeof(Block);

// Each input in a chain is half chaining value and half message. The first chaining value is a padded label,
// followed by the message's length in eight bytes.
constexpr std::size_t half_size = sizeof(Block) / 2;
constexpr std::size_t max_label_size = 24;
// Together with the first input of a chain, this many bytes hold any password and its salt.
constexpr std::size_t max_chain_size = 16 * half_size;

// Writes u16(i) ‖ u8(j) at the start of a slice's input.
inline void name_slice(std::span<std::uint8_t> input, std::size_t i, std::size_t j) {
    input[0] = static_cast<std::uint8_t>(i >> 8U);
    input[1] = static_cast<std::uint8_t>(i);
    input[2] = static_cast<std::uint8_t>(j);
}

inline void xor_into(std::span<std::uint8_t> sum, Bytes addend) {
    for (std::size_t k = 0; k < sum.size(); ++k) sum[k] ^= addend[k];
}

// Computes C or C₂, with ℓ = r.size(). hash.digest_each(inputs, size, digests) hashes each `size` bytes into
// the next 64.
template <typename Hash>
void compute_c(Version version, const Hash& hash, std::span<const Block> r, const Block& x, Block& out) {
    const std::size_t slices = version == Version::one ? slices_in_g : slices_per_term;
    const std::size_t terms_per_batch = slices_per_batch / slices;

    // R is public, so x ⊕ r_i is as secret as x.
    Wiped<Block> masked;
    Wiped<std::array<std::uint8_t, slices_per_batch * inner_input_size>> inputs;
    Wiped<std::array<std::uint8_t, slices_per_batch * hash_size>> digests;
    // The three zero bytes in front of G are the prefix of h_0. In version 1, D stays zero.
    Wiped<std::array<std::uint8_t, outer_input_size>> outer_input;
    const auto g = std::span(outer_input).template subspan<slice_prefix_size>();
    Wiped<Block> d;

    for (std::size_t first = 0; first < r.size(); first += terms_per_batch) {
        const std::size_t count = std::min(terms_per_batch, r.size() - first);
        for (std::size_t t = 0; t < count; ++t) {
            const Block& r_i = r[first + t];
            for (std::size_t k = 0; k < x.size(); ++k) masked[k] = x[k] ^ r_i[k];
            for (std::size_t j = 0; j < slices; ++j) {
                const auto input = std::span(inputs).subspan((t * slices + j) * inner_input_size);
                name_slice(input, first + t + 1, j);
                std::copy(masked.begin(), masked.end(), &input[slice_prefix_size]);
            }
        }
        hash.digest_each(Bytes(inputs).first(count * slices * inner_input_size), inner_input_size, digests);
        for (std::size_t t = 0; t < count; ++t) {
            const Bytes term = Bytes(digests).subspan(t * slices * hash_size);
            xor_into(g, term);
            if (version == Version::two) xor_into(d, term.subspan(g.size()));
        }
    }
    hash.digest_each(outer_input, outer_input.size(), out);
    xor_into(out, d);
}

// Writes the input of the step that follows the value `previous` in a chain. `block` has at most half_size
// bytes. Version 2 sets the top bit of the place where a first value has its length, so that no later value
// can be taken for a first one.
inline void next_input(Version version, const Block& previous, Bytes block, Block& input) {
    input.fill(0);
    std::copy_n(previous.begin(), half_size, input.begin());
    if (version == Version::two) input[max_label_size] |= 0x80U;
    std::copy(block.begin(), block.end(), &input[half_size]);
}

// Computes C or C₂ of x, and then one more step of the chain for each half block of `rest`.
template <typename Hash>
void compute_chain(Version version, const Hash& hash, std::span<const Block> r, const Block& x, Bytes rest,
                   Block& out) {
    compute_c(version, hash, r, x, out);
    Wiped<Block> input;
    for (std::size_t done = 0; done < rest.size(); done += half_size) {
        next_input(version, out, rest.subspan(done, std::min(half_size, rest.size() - done)), input);
        compute_c(version, hash, r, input, out);
    }
}

}  // namespace crooked
