// These functions split, search and join text, convert between bytes, numbers and text, and escape text for
// the log.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/export.h"

namespace crooked {

using Bytes = std::span<const std::uint8_t>;

inline Bytes bytes_of(std::string_view text) {
    return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

inline std::string_view text_of(Bytes bytes) {
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

template <typename... Parts>
std::string concat(const Parts&... parts) {
    std::string whole;
    (whole.append(parts), ...);
    return whole;
}

// Returns `rest` up to the first separator, or all of it, and leaves what follows in `rest`.
inline std::string_view take_until(std::string_view& rest, char separator) {
    const std::string_view piece = rest.substr(0, rest.find(separator));
    rest.remove_prefix(std::min(piece.size() + 1, rest.size()));
    return piece;
}

// Returns the next line with its newline, and leaves what follows in `rest`.
inline std::string_view take_line(std::string_view& rest) {
    const char* start = rest.data();
    take_until(rest, '\n');
    return {start, rest.data()};
}

// Drops these characters from the front of `rest`.
inline void skip(std::string_view& rest, std::string_view characters) {
    rest.remove_prefix(std::min(rest.find_first_not_of(characters), rest.size()));
}

inline std::string_view trimmed(std::string_view text, std::string_view blanks) {
    skip(text, blanks);
    return text.substr(0, text.find_last_not_of(blanks) + 1);
}

// Returns a column of a line of passwd, shadow or group, counted from 0.
inline std::string_view column_of(std::string_view line, std::size_t index) {
    for (; index > 0; --index) take_until(line, ':');
    return take_until(line, ':');
}

// Returns a copy of each piece that take_until would give. The copies are not wiped, so it is not for
// secrets.
inline std::vector<std::string> split(std::string_view text, char separator) {
    std::vector<std::string> pieces;
    while (!text.empty()) pieces.emplace_back(take_until(text, separator));
    return pieces;
}

template <typename List>
std::string join(const List& items, std::string_view separator) {
    std::string text;
    for (bool is_first = true; const auto& item : items) {
        text += concat(std::exchange(is_first, false) ? "" : separator, item);
    }
    return text;
}

[[nodiscard]] inline bool mentions(std::string_view text, std::string_view part) {
    return text.find(part) != std::string_view::npos;
}

// The list may be given in braces.
template <typename Item, typename List = std::initializer_list<std::string_view>>
[[nodiscard]] bool is_among(const Item& item, const List& list) {
    return std::find(list.begin(), list.end(), item) != list.end();
}

// Returns the next word between blanks, empty at the end, and leaves what follows in `rest`.
CROOKED_PRIVATE std::string_view take_word(std::string_view& rest);

// Uses neither a branch nor a table, so it may be given a secret.
constexpr char hex_digit(unsigned nibble) {
    return static_cast<char>('0' + nibble + (((9 - nibble) >> 8U) & ('a' - '9' - 1U)));
}

CROOKED_PRIVATE std::string to_hex(Bytes bytes);
// Returns true for exactly `digits` lower-case hex digits.
CROOKED_PRIVATE bool is_hex(std::string_view text, std::size_t digits);
// Fills all of `out` from lower-case hex, or returns false.
[[nodiscard]] bool from_hex(std::string_view text, std::span<std::uint8_t> out);

// Parses decimal digits. Returns nothing if there is a sign, a blank or an overflow.
CROOKED_PRIVATE std::optional<std::uint32_t> to_number(std::string_view text);

CROOKED_PRIVATE std::string to_lower(std::string_view text);

// Writes every byte that is not visible ASCII as \xNN. It escapes spaces too, so that a value cannot pose as
// the next field of a log line.
CROOKED_PRIVATE std::string log_field(std::string_view text);
// Escapes a whole sentence as log_field does, but keeps its spaces.
CROOKED_PRIVATE std::string log_text(std::string_view text);

}  // namespace crooked
