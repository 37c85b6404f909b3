// This file resolves, reads and lists paths on the running host or inside a tree.

#include "host/tree_files.h"

#include <fcntl.h>

#include <algorithm>
#include <array>
#include <climits>
#include <cstdlib>

#include "base/error.h"
#include "base/file.h"

namespace crooked {
namespace {

// The empty path, which stands for a loop of links, fails to open with ENOENT.
std::string path_to_open(const Site& site, std::string_view path) {
    return unless_damaged([&] { return site.path(path); });
}

}  // namespace

std::string real_path(const Site& site, std::string_view path) {
    const std::string found = path_to_open(site, path);
    std::array<char, PATH_MAX> real{};
    return site.root().empty() && realpath(found.c_str(), real.data()) != nullptr ? real.data() : found;
}

mode_t mode_in_tree(const Site& site, std::string_view path) {
    struct stat status {};
    if (stat(path_to_open(site, path).c_str(), &status) == 0) return status.st_mode;
    if (errno != ENOENT && errno != ENOTDIR && errno != ELOOP && errno != ENAMETOOLONG) {
        fail_errno("cannot look for ", site.root(), path);
    }
    return 0;
}

std::optional<std::string> read_in_tree(const Site& site, std::string_view path) {
    const mode_t mode = mode_in_tree(site, path);
    if (mode == 0) return std::nullopt;
    const auto text = S_ISREG(mode) ? read_file(path_to_open(site, path), max_host_file_size) : std::nullopt;
    return std::string(text ? text->reveal() : "");
}

std::vector<std::string> names_in_tree(const Site& site, std::string_view path) {
    if (!S_ISDIR(mode_in_tree(site, path))) return {};
    std::vector<std::string> names =
        list_directory(AT_FDCWD, path_to_open(site, path), concat(site.root(), path));
    std::sort(names.begin(), names.end());
    return names;
}

}  // namespace crooked
