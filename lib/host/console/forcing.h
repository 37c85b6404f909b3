// This file finds what makes sulogin run with --force. A doubtful case counts as forced, since a miss would
// open a root shell.
#pragma once

#include <array>

#include "host/console/console.h"
#include "host/console/units.h"

namespace crooked {

// The services whose ExecStart our drop-ins replace.
constexpr std::array<std::string_view, 2> console_modes{"rescue", "emergency"};

std::vector<Forcing> find_forcings(const Tree& tree, const std::map<std::string, Unit>& services);

}  // namespace crooked
