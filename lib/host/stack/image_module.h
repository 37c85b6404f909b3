// This check reads an image's files to tell whether one of its PAM modules would load. It runs none of the
// image's code.
#pragma once

#include "host/stack/libpam.h"

namespace crooked {

// Returns nothing if `file` is a shared library for libpam's machine, and the image has every library that it
// needs.
std::optional<std::string> image_module_fault(const Site& site, const Libpam& libpam,
                                              const std::string& file);

}  // namespace crooked
