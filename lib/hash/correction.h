// The construction of "Correcting Subverted Random Oracles", and a hash of any length built on it.
//
//     slice(i, j, x) = SHA-512(u16(i) ‖ u8(j) ‖ x)
//     h_i(x)         = slice(i,0,x) ‖ slice(i,1,x) ‖ slice(i,2,x)
//     h_0(y)         = slice(0,0,y)
//     C(x)           = h_0( h_1(x ⊕ r_1) ⊕ … ⊕ h_ℓ(x ⊕ r_ℓ) )
#pragma once

#include <array>
#include <vector>

#include "hash/sha512.h"

namespace crooked {

using Block = std::array<std::uint8_t, hash_size>;  // n = 512 bits
using Digest = std::array<std::uint8_t, 32>;

constexpr std::size_t ell = 517;  // the theorem needs ℓ > n + 4
constexpr std::size_t slices_per_term = 3;
constexpr std::size_t slice_prefix_size = 3;
constexpr std::size_t randomness_size = ell * sizeof(Block);
constexpr std::size_t id_digits = 16;
constexpr std::size_t max_label_size = 24;

// Writes u16(i) ‖ u8(j) at the start of a slice's input.
inline void name_slice(std::span<std::uint8_t> input, std::size_t i, std::size_t j) {
    input[0] = static_cast<std::uint8_t>(i >> 8U);
    input[1] = static_cast<std::uint8_t>(i);
    input[2] = static_cast<std::uint8_t>(j);
}

// C with ℓ = r.size(). The library does not export it: outside, C comes only with a whole R.
void correct(const Hash& hash, std::span<const Block> r, const Block& x, Block& out);

// R = r_1 ‖ … ‖ r_ℓ, always whole.
class CROOKED_PRIVATE Randomness {
  public:
    explicit Randomness(Bytes raw);
    static Randomness draw();

    [[nodiscard]] std::span<const Block> terms() const { return terms_; }
    [[nodiscard]] Bytes bytes() const { return {terms_.front().data(), randomness_size}; }

  private:
    std::vector<Block> terms_;
};

// A hash corrected with one R. The hash must outlive it.
class CROOKED_PRIVATE Oracle {
  public:
    Oracle(const Hash& hash, Randomness randomness);

    // Results go to the caller's memory, so that a secret one is never copied.
    void correct(const Block& x, Block& out) const;                       // C
    void hash(std::string_view label, Bytes message, Digest& out) const;  // H

    [[nodiscard]] const std::string& id() const { return id_; }
    [[nodiscard]] const Randomness& randomness() const { return randomness_; }

  private:
    const Hash& hash_;
    Randomness randomness_;
    std::string id_;
};

}  // namespace crooked
