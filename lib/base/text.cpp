// This file holds the text functions that are not inline: word splitting, hex and decimal conversion,
// lower-casing and escaping. None of them depends on the locale.

#include "base/text.h"

#include <algorithm>
#include <charconv>

namespace crooked {
namespace {

constexpr std::string_view hex_digits = "0123456789abcdef";

std::string escape_below(std::uint8_t first_plain, std::string_view text) {
    std::string escaped;
    for (const std::uint8_t& byte : bytes_of(text)) {
        if (byte < first_plain || byte > '~') {
            escaped += "\\x" + to_hex({&byte, 1});
        } else {
            escaped += static_cast<char>(byte);
        }
    }
    return escaped;
}

}  // namespace

std::string_view take_word(std::string_view& rest) {
    constexpr std::string_view blanks = " \t\r";
    skip(rest, blanks);
    const std::string_view word = rest.substr(0, rest.find_first_of(blanks));
    rest.remove_prefix(word.size());
    return word;
}

std::string to_hex(Bytes bytes) {
    std::string text;
    for (const unsigned byte : bytes) text += {hex_digit(byte >> 4U), hex_digit(byte & 15U)};
    return text;
}

bool is_hex(std::string_view text, std::size_t digits) {
    return text.size() == digits && text.find_first_not_of(hex_digits) == std::string_view::npos;
}

bool from_hex(std::string_view text, std::span<std::uint8_t> out) {
    if (!is_hex(text, 2 * out.size())) return false;
    for (std::size_t i = 0; i < out.size(); ++i) {
        out[i] =
            static_cast<std::uint8_t>(hex_digits.find(text[2 * i]) * 16 + hex_digits.find(text[2 * i + 1]));
    }
    return true;
}

std::optional<std::uint32_t> to_number(std::string_view text) {
    std::uint32_t number = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
    if (error != std::errc{} || end != text.data() + text.size()) return std::nullopt;
    return number;
}

std::string to_lower(std::string_view text) {
    // This avoids tolower(3), which follows the calling program's locale.
    std::string lower(text);
    for (char& c : lower) {
        if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
    }
    return lower;
}

std::string log_field(std::string_view text) {
    return escape_below('!', text);
}

std::string log_text(std::string_view text) {
    return escape_below(' ', text);
}

}  // namespace crooked
