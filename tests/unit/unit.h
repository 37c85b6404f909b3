// What the CMocka tests share.
#pragma once

#include <csetjmp>
#include <cstdarg>
#include <cstddef>
#include <functional>
#include <utility>

#include "base/error.h"
#include "cells/cells.h"
#include "cells/library.h"
#include "hash/correction.h"

extern "C" {
#include <cmocka.h>
}
#undef fail

namespace crooked::test {

bool add_test(const char* name, CMUnitTestFunction function) noexcept;

#define TEST(name)                                                           \
    static void name(void** state);                                          \
    [[maybe_unused]] static const bool name##_added = add_test(#name, name); \
    static void name([[maybe_unused]] void** state)

#define assert_text_equal(left, right) \
    assert_string_equal(std::string(left).c_str(), std::string(right).c_str())

inline constexpr std::array versions{Version::one, Version::two};

// Quick, and still a real crypt(3) method.
constexpr const char* cheap_setting = "$6$rounds=1000$0123456789abcdef";

// The system's libraries in this process. An attack overrides one of them.
class Hash : public Libraries {
  public:
    virtual void digest_each(Bytes inputs, std::size_t size, std::span<std::uint8_t> digests) const {
        openssl_.digest_each(inputs, size, digests);
    }
    void correct(Version version, std::span<const Block, ell> r, const Block& x, Bytes rest,
                 Block& out) const override {
        compute_chain(version, *this, r, x, rest, out);
    }
    [[nodiscard]] Secret crypt(const Secret& phrase, const std::string& setting) const override {
        return rest_.crypt(phrase, setting);
    }
    [[nodiscard]] std::string gensalt(std::string_view prefix, std::uint32_t cost,
                                      const Entropy& entropy) const override {
        return rest_.gensalt(prefix, cost, entropy);
    }

  private:
    cell::Library openssl_{cell::Name::openssl};
    Cells rest_{Isolation::off};
};

const Hash& sha512();
Block digest_of(const Hash& hash, Bytes input);

// This is SHA-512, except where `backdoor` gives an answer.
class SubvertedSha512 : public Hash {
  public:
    using Backdoor = std::function<std::optional<Block>(Bytes)>;
    explicit SubvertedSha512(Backdoor backdoor) : backdoor_(std::move(backdoor)) {}

    void digest_each(Bytes inputs, std::size_t size, std::span<std::uint8_t> digests) const override {
        sha512().digest_each(inputs, size, digests);
        for (std::size_t i = 0; i < inputs.size() / size; ++i) {
            if (const auto answer = backdoor_(inputs.subspan(i * size, size))) {
                std::copy(answer->begin(), answer->end(), &digests[i * hash_size]);
                ++fired_;
            }
        }
    }

    // Returns how often the backdoor has fired since the last call.
    std::size_t take_fired() const { return std::exchange(fired_, 0); }

  private:
    Backdoor backdoor_;
    mutable std::size_t fired_ = 0;
};

// The R of the test vectors, and SHA-512 corrected with it.
const Randomness& vector_randomness();
const Oracle& vector_oracle();

// Returns a chain's first value, followed by zeros.
Block first_value(std::string_view label, std::size_t size);
// Computes H or H₂ one step at a time. It has no check for a restart, so for version 1 it is the H of 0.3.0.
Digest hash_by_steps(const Oracle& oracle, Version version, std::string_view label, std::string_view message);

// The message of the Error that `action` throws with this fault; the test fails if it does not.
std::string failure_of(Fault fault, const std::function<void()>& action);

inline bool contains(std::string_view text, std::string_view part) {
    return text.find(part) != std::string_view::npos;
}

}  // namespace crooked::test
