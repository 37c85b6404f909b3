// These functions split text, convert between bytes, numbers and text, and escape text for the log.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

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
