// What the files of an image say about loading one of its modules, without running any of its code.
#pragma once

#include "stack/libpam.h"

namespace crooked {

// Returns nothing if `file` is a shared library for libpam's machine, and the image has every library that it
// needs.
std::optional<std::string> image_module_fault(const Site& site, const Libpam& libpam,
                                              const std::string& file);

}  // namespace crooked
