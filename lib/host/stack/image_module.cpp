// This file checks that a PAM module in an image is a complete shared library for libpam's architecture, and
// that the image has its dependencies.

#include "host/stack/image_module.h"

#include "host/stack/shared_object.h"

namespace crooked {

std::optional<std::string> image_module_fault(const Site& site, const Libpam& libpam,
                                              const std::string& file) {
    const auto object = read_object(site, file);
    if (!object) return concat(site.root(), file, " is not a whole shared library");
    if (const auto library = read_object(site, libpam.path); library && library->machine != object->machine) {
        return concat(site.root(), file, " is built for another machine than libpam");
    }
    const auto lacking = missing_library(site, *object);
    return lacking ? std::optional(concat("the image lacks ", *lacking, ", which the module needs"))
                   : std::nullopt;
}

}  // namespace crooked
