// This fuzz target reads its input as a shared library, and searches a tree for the libraries that it needs.

#include <algorithm>

#include "host/shared_object.h"
#include "scratch_tree.h"

using namespace crooked;

void fuzz(std::string_view input) {
    static const ScratchTree tree;
    const std::string path = "/usr/lib/libself.so";  // a library may need itself
    tree.write(path, input);
    const Site site = tree.site();
    const auto object = read_object(site, path);
    if (!object) return;
    must_hold(input.starts_with("\177ELF"));
    must_hold(is_hex(object->build_id, object->build_id.size()) || object->build_id.empty());
    for (const std::string& name : object->needs) must_hold(input.find(name) != std::string_view::npos);
    const auto missing = missing_library(site, *object);
    must_hold(!missing || std::ranges::find(object->needs, *missing) != object->needs.end());
}
