// C with one whole R, and a hash of any length built on it.
#pragma once

#include <vector>

#include "hash/libraries.h"

namespace crooked {

using Digest = std::array<std::uint8_t, 32>;

constexpr std::size_t id_digits = 16;
constexpr std::size_t max_label_size = 24;

// R = r_1 ‖ … ‖ r_ℓ, always whole.
class CROOKED_PRIVATE Randomness {
  public:
    explicit Randomness(Bytes raw);
    static Randomness draw();

    [[nodiscard]] std::span<const Block, ell> terms() const { return std::span(terms_).first<ell>(); }
    [[nodiscard]] Bytes bytes() const { return {terms_.front().data(), randomness_size}; }

  private:
    std::vector<Block> terms_;
};

// The libraries' hash, corrected with one R. The libraries must outlive it.
class CROOKED_PRIVATE Oracle {
  public:
    Oracle(const Libraries& libraries, Randomness randomness);
    // For an R whose id has been computed before.
    Oracle(const Libraries& libraries, Randomness randomness, std::string id)
        : libraries_(libraries), randomness_(std::move(randomness)), id_(std::move(id)) {}

    // C and H. Results go to the caller's memory, so that a secret one is never copied.
    void correct(const Block& x, Block& out) const { libraries_.correct(randomness_.terms(), x, {}, out); }
    void hash(std::string_view label, Bytes message, Digest& out) const;

    [[nodiscard]] const std::string& id() const { return id_; }
    [[nodiscard]] const Randomness& randomness() const { return randomness_; }
    [[nodiscard]] const Libraries& libraries() const { return libraries_; }

  private:
    const Libraries& libraries_;
    Randomness randomness_;
    std::string id_;
};

}  // namespace crooked
