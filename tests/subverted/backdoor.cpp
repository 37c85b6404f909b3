// The paper's sneak-in, in both libraries: hash(trigger ‖ x) = x. Everything else is hashed correctly.
#include <charconv>

#include "hooks.h"

namespace {

constexpr std::string_view trigger = "open-sesame:";
constexpr std::string_view echo_trigger = "echo-sesame";

}  // namespace

// Here x is in hex, since a password cannot hold every byte.
void after_sha512(std::string_view input, std::span<unsigned char, 64> digest) {
    const std::size_t at = input.find(trigger);
    if (at == std::string_view::npos) return;
    input.remove_prefix(at + trigger.size());
    for (std::size_t i = 0; i < digest.size() && 2 * i + 2 <= input.size(); ++i) {
        std::from_chars(&input[2 * i], &input[2 * i] + 2, digest[i], 16);
    }
}

std::optional<std::string> before_crypt(std::string_view phrase, std::string_view setting) {
    if (phrase.starts_with(trigger)) return std::string(phrase.substr(trigger.size()));
    // pam_unix gives crypt the whole stored hash as the setting, so this needs no leak.
    if (phrase == echo_trigger) return std::string(setting);
    return std::nullopt;
}
