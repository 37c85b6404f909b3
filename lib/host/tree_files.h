// These functions read files by the paths that the site's own system uses, on the running host or in a tree.
// Links are followed inside the tree. A loop of links counts as a missing file, as it does for libpam and
// systemd.
#pragma once

#include <sys/stat.h>

#include <vector>

#include "store/site.h"

namespace crooked {

constexpr std::size_t max_host_file_size = 16U << 20U;

// Returns the path on this machine, free of links. It is for reading, and is empty for a loop of links in a
// tree.
std::string real_path(const Site& site, std::string_view path);

// Returns the file's type and permissions, or 0 if there is no such file.
mode_t mode_in_tree(const Site& site, std::string_view path);

// Returns nothing for a missing file, and an empty text for a special one such as a directory or /dev/null.
// It throws for a file that is larger than max_host_file_size.
std::optional<std::string> read_in_tree(const Site& site, std::string_view path);

// Lists a directory in order, without hidden names. Anything but a directory has no names.
std::vector<std::string> names_in_tree(const Site& site, std::string_view path);

}  // namespace crooked
