// This file defines the random value R, the corrected hashes C and C₂ for one R, and the hashes H and H₂
// for messages of any length. construction.h has the formulas of C and C₂.
#pragma once

#include <vector>

#include "hash/libraries.h"

namespace crooked {

using Digest = std::array<std::uint8_t, 32>;

constexpr std::size_t id_digits = 16;

// A Randomness holds R = r_1 ‖ … ‖ r_ℓ. The constructor refuses any other length.
class CROOKED_PRIVATE Randomness {
  public:
    explicit Randomness(Bytes raw);
    static Randomness draw();

    [[nodiscard]] std::span<const Block, ell> terms() const { return std::span(terms_).first<ell>(); }
    [[nodiscard]] Bytes bytes() const { return {terms_.front().data(), randomness_size}; }

  private:
    std::vector<Block> terms_;
};

// Writes the input of the first step of H or H₂. `block` is the start of the message, of at most half_size
// bytes.
void first_input(std::string_view label, std::uint64_t message_size, Bytes block, Block& input);

// An Oracle is the libraries' hash, corrected with one R. The libraries must outlive it.
class CROOKED_PRIVATE Oracle {
  public:
    Oracle(const Libraries& libraries, Randomness randomness);
    // This constructor hashes nothing, because it is given R's id. The other takes the id from C(0).
    Oracle(const Libraries& libraries, Randomness randomness, std::string id)
        : libraries_(libraries), randomness_(std::move(randomness)), id_(std::move(id)) {}

    // These two compute C and H, or C₂ and H₂. Results go to the caller's memory, so that a secret one is
    // never copied.
    void correct(Version version, const Block& x, Block& out) const {
        libraries_.correct(version, randomness_.terms(), x, {}, out);
    }
    void hash(Version version, std::string_view label, Bytes message, Digest& out) const;

    [[nodiscard]] const std::string& id() const { return id_; }
    [[nodiscard]] const Randomness& randomness() const { return randomness_; }
    [[nodiscard]] const Libraries& libraries() const { return libraries_; }

  private:
    const Libraries& libraries_;
    Randomness randomness_;
    std::string id_;
};

}  // namespace crooked
