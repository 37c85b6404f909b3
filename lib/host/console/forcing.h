// This file finds what makes sulogin run with --force. A doubtful case counts as forced, since a miss would
// open a root shell.
#pragma once

#include <array>
#include <cstdint>

#include "host/console/units.h"

namespace crooked {

// A file that makes sulogin run with --force.
struct Forcing {
    enum class Cure : std::uint8_t { drop_ins, by_hand };

    std::string file;  // as this process opens it
    Cure cure = Cure::by_hand;

    bool operator==(const Forcing&) const = default;
};

// The units whose ExecStart our drop-ins replace.
constexpr std::array<std::string_view, 2> console_modes{"rescue", "emergency"};

std::vector<Forcing> find_forcings(const Tree& tree, const std::map<std::string, Unit>& units);

}  // namespace crooked
