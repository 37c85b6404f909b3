// These functions read what a program or a shared library needs in order to load, without running any of its
// code.
#pragma once

#include <array>
#include <vector>

#include "host/stack/libpam.h"

namespace crooked {

struct SharedObject {
    using Machine = std::array<unsigned, 3>;  // word size, byte order and processor

    std::string path;  // inside the tree
    Machine machine{};
    // These three are left empty if the word size or the byte order is not ours.
    std::vector<std::string> needs;
    std::string search_path;
    std::string build_id;  // in hex, if the object has one
};

// Returns nothing unless the file is a whole shared library or position-independent program.
std::optional<SharedObject> read_object(const Site& site, const std::string& path);

// Returns the library that the loader would take when `object` asks for this name.
std::optional<SharedObject> find_library(const Site& site, const SharedObject& object,
                                         const std::string& name);

// Returns the name of the first library that the object needs, itself or through others, and the tree lacks.
std::optional<std::string> missing_library(const Site& site, const SharedObject& object);

// Returns why a tree's libpam could not load the module in `file`. It returns nothing if that is a shared
// library for libpam's machine, and the tree has every library that it needs.
std::optional<std::string> tree_module_problem(const Site& site, const Libpam& libpam,
                                               const std::string& file);

}  // namespace crooked
