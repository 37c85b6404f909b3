// The option `isolation` says whether the hash libraries must run in cells. The module includes this file
// too.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace crooked {

// The values are part of the module's protocol.
enum class Isolation : std::uint8_t {
    automatic = 0,  // the libraries run in this process only if a security policy forbids cells
    required = 1,
    off = 2,
};

// Returns nothing unless the name is "auto", "required" or "off".
constexpr std::optional<Isolation> isolation_named(std::string_view name) {
    if (name == "auto") return Isolation::automatic;
    if (name == "required") return Isolation::required;
    return name == "off" ? std::optional(Isolation::off) : std::nullopt;
}

}  // namespace crooked
