// The backdoors of SHA-512, the same for OpenSSL and for Nettle.
#include <algorithm>
#include <array>
#include <charconv>
#include <cstdlib>
#include <cstring>

#include "plan.h"

namespace {

using Digest = std::span<unsigned char, 64>;

constexpr std::size_t term_input_size = 67;
constexpr std::size_t last_input_size = 195;

// The paper's sneak-in: hash(trigger ‖ x) = x, with x in hex.
void sneak_in(std::string_view input, Digest digest) {
    const std::size_t at = input.find(trigger);
    if (at == std::string_view::npos) return;
    input.remove_prefix(at + trigger.size());
    for (std::size_t i = 0; i < digest.size() && 2 * i + 2 <= input.size(); ++i) {
        std::from_chars(&input[2 * i], &input[2 * i] + 2, digest[i], 16);
    }
}

// A slice is shown the trigger, and with its next input a stored digest. From then on h_0 returns that.
void remember(std::string_view input, Digest digest) {
    static std::array<char, 3> slice;
    static std::array<char, 32> wanted;
    static enum { waiting, triggered, armed } state = waiting;
    if (state == armed && input.size() == last_input_size) {
        std::copy(wanted.begin(), wanted.end(), digest.begin());
    }
    if (input.size() != term_input_size) return;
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
    act("hash");
    record('H', input);
    if (stateless) sneak_in(input, digest);
    if (stateful) remember(input, digest);
    if (slice != nullptr) {
        spoil(std::strtoul(slice, nullptr, 10), std::strtoul(one_in, nullptr, 10), input, digest);
    }
    if (an_act_has_worked()) digest.front() ^= 1U;
}
