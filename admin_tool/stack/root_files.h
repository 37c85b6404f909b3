// Files by the paths that libpam uses, where its root may be an image. Links are followed inside the root.
#pragma once

#include <sys/stat.h>

#include <vector>

#include "store/site.h"

namespace crooked {

// The path on this machine, free of links.
std::string real_path(const Site& site, std::string_view path);

// The file's type and permissions; 0 if there is none.
mode_t mode_in_root(const Site& site, std::string_view path);

// Empty for what opens and gives nothing, such as a directory or /dev/null.
std::optional<std::string> read_in_root(const Site& site, std::string_view path);

// Sorted, without hidden names. Empty for anything but a directory.
std::vector<std::string> names_in_root(const Site& site, std::string_view path);

}  // namespace crooked
