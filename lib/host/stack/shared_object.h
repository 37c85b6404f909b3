// These functions read what a program or a shared library needs in order to load, without running any of its
// code.
#pragma once

#include <array>
#include <vector>

#include "store/site.h"

namespace crooked {

struct SharedObject {
    using Machine = std::array<unsigned, 3>;  // word size, byte order and processor

    std::string path;  // inside the root
    Machine machine{};
    // These two are left empty if the word size or the byte order is not ours.
    std::vector<std::string> needs;
    std::string search_path;
};

// Returns nothing unless the file is a whole shared library or position-independent program.
std::optional<SharedObject> read_object(const Site& site, const std::string& path);

// Returns the library that the loader would take when `object` asks for this name.
std::optional<SharedObject> find_library(const Site& site, const SharedObject& object,
                                         const std::string& name);

// Returns the name of the first library that the object needs, itself or through others, and the root lacks.
std::optional<std::string> missing_library(const Site& site, const SharedObject& object);

}  // namespace crooked
