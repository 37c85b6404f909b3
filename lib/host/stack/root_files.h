// These functions read files by the paths that libpam uses, where its root may be an image. Links are
// followed inside the root.
#pragma once

#include <sys/stat.h>

#include <vector>

#include "store/site.h"

namespace crooked {

// Returns the path on this machine, free of links.
std::string real_path(const Site& site, std::string_view path);

// Returns the file's type and permissions, or 0 if there is no such file.
mode_t mode_in_root(const Site& site, std::string_view path);

// Returns nothing for a missing file, and an empty text for a special one such as a directory or /dev/null.
std::optional<std::string> read_in_root(const Site& site, std::string_view path);

// Lists a directory in order, without hidden names. Anything but a directory has no names.
std::vector<std::string> names_in_root(const Site& site, std::string_view path);

}  // namespace crooked
