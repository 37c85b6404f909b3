// These functions predict what dracut will put into the next initramfs that it builds. A host-only image gets
// a copy of root's shadow line and a sulogin that may be forced, so a marker on root is safe only if dracut
// runs our module.
#pragma once

#include <optional>

#include "host/console/tree.h"

namespace crooked {

[[nodiscard]] bool has_dracut(const Tree& tree);

// A reason why the next image would lack our module.
struct DracutObstacle {
    std::string file;     // as this process opens it
    std::string problem;  // a sentence about the file, without its subject
    std::string cure;
};

std::optional<DracutObstacle> find_dracut_obstacle(const Tree& tree);

// Returns the script by which dracut before version 106 always forces sulogin, or no text if the host has
// none.
std::string find_forcing_dracut_script(const Tree& tree);

}  // namespace crooked
