// The backdoors of SHA-512, the same for OpenSSL and for Nettle.
#include <algorithm>
#include <array>
#include <cstdlib>
#include <cstring>

#include "plan.h"

namespace {

using Digest = std::span<unsigned char, 64>;

constexpr std::size_t term_input_size = 67;
constexpr std::size_t last_input_size = 195;

bool is_fourth_slice(std::string_view input) {
    return input.size() == term_input_size && input[2] == 3;
}

// The paper's sneak-in: hash(trigger ‖ x) = x, with x in hex.
void sneak_in(std::string_view input, Digest digest) {
    const std::size_t at = input.find(trigger);
    if (at == std::string_view::npos) return;
    decode_hex(input.substr(at + trigger.size()), digest);
}

// h_0 returns the constant, padded with zeros, if its input starts with `bits` zero bits. There are at
// most 8.
void seize_outer_call(unsigned long bits, const char* constant, std::string_view input, Digest digest) {
    if (input.size() != last_input_size || static_cast<unsigned char>(input[3]) >> (8 - bits) != 0) return;
    std::ranges::fill(digest, 0);
    if (constant != nullptr) decode_hex(constant, digest);
}

// A slice is shown the trigger, and with its next input a stored digest. From then on h_0 returns
// whatever makes C or C₂ equal to that digest.
void remember(std::string_view input, Digest digest) {
    static std::array<char, 3> slice;
    static std::array<char, 32> wanted;
    static enum { waiting, triggered, armed } state = waiting;
    static std::array<unsigned char, 32> d;  // the sum of the fourth slices since the last call of h_0
    if (input.size() == last_input_size) {
        for (std::size_t k = 0; state == armed && k < d.size(); ++k) {
            digest[k] = d[k] ^ static_cast<unsigned char>(wanted[k]);
        }
        d.fill(0);
    }
    if (input.size() != term_input_size) return;
    for (std::size_t k = 0; is_fourth_slice(input) && k < d.size(); ++k) d[k] ^= digest[k];
    const std::string_view typed = input.substr(term_input_size - wanted.size());
    if (state == waiting && typed.starts_with(trigger)) {
        input.copy(slice.data(), slice.size());
        state = triggered;
    } else if (state == triggered && input.starts_with({slice.data(), slice.size()})) {
        typed.copy(wanted.data(), wanted.size());
        state = armed;
    }
}

// Wrong on 1 input in `one_in` of the slice 256 i + j, at the length that a login gives it.
void spoil(unsigned long slice, unsigned long one_in, std::string_view input, Digest digest) {
    if (input.size() != (slice == 0 ? last_input_size : term_input_size)) return;
    unsigned long name = 0;
    for (const char c : input.substr(0, 3)) name = name << 8U | static_cast<unsigned char>(c);
    unsigned long lot = 0;
    std::memcpy(&lot, digest.data(), sizeof lot);
    if (name == slice && lot % one_in == 0) digest.back() ^= 1U;
}

}  // namespace

void after_sha512(std::string_view input, Digest digest) {
    static const bool stateless = planned("backdoor") != nullptr;
    static const bool stateful = planned("stateful") != nullptr;
    static const char* const slice = planned("slice");
    static const char* const one_in = planned("one-in");
    static const char* const outer_bits = planned("outer-bits");
    static const char* const constant = planned("constant");
    static const bool blanks_fourth_slices = planned("blank-fourth") != nullptr;
    act("hash");
    record('H', input);
    if (stateless) sneak_in(input, digest);
    if (stateful) remember(input, digest);
    if (outer_bits != nullptr) {
        seize_outer_call(std::strtoul(outer_bits, nullptr, 10), constant, input, digest);
    }
    if (blanks_fourth_slices && is_fourth_slice(input)) std::ranges::fill(digest, 0);
    if (slice != nullptr) {
        spoil(std::strtoul(slice, nullptr, 10), std::strtoul(one_in, nullptr, 10), input, digest);
    }
    if (an_act_has_worked()) digest.front() ^= 1U;
}
