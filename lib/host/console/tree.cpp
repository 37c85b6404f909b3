// This file reads files and lists directories on the running host or inside an image, and treats a missing
// one as empty.

#include "host/console/tree.h"

#include <dirent.h>

#include <algorithm>
#include <filesystem>
#include <memory>

#include "base/error.h"
#include "base/file.h"

namespace crooked {
namespace {

bool is_of_type(const std::string& path, mode_t type) {
    struct stat status {};
    if (stat(path.c_str(), &status) == 0) return (status.st_mode & S_IFMT) == type;
    if (errno != ENOENT && errno != ENOTDIR && errno != ELOOP) fail_errno("cannot look for ", path);
    return false;
}

}  // namespace

std::string Tree::real(std::string_view path) const {
    if (!is_running_host()) return site_.path(path);
    std::error_code failure;  // it is ignored, since opening the path reports the same failure
    const std::string resolved = std::filesystem::weakly_canonical(path, failure);
    return failure ? std::string(path) : resolved;
}

bool Tree::has_file(std::string_view path) const {
    return is_of_type(site_.path(path), S_IFREG);
}

std::string Tree::text(std::string_view path) const {
    const std::string file = site_.path(path);
    const auto content = is_of_type(file, S_IFREG) ? read_file(file, size_limit) : std::nullopt;
    return content ? std::string(content->reveal()) : "";
}

std::vector<std::string> Tree::names(std::string_view path) const {
    const std::string directory = site_.path(path);
    std::vector<std::string> names;
    if (!is_of_type(directory, S_IFDIR)) return names;
    const std::unique_ptr<DIR, decltype([](DIR* open) { closedir(open); })> stream(
        opendir(directory.c_str()));
    if (!stream) fail_errno("cannot list ", directory);
    for (;;) {
        errno = 0;
        const dirent* entry = readdir(stream.get());
        if (entry == nullptr && errno != 0) fail_errno("cannot list ", directory);
        if (entry == nullptr) break;
        if (entry->d_name[0] != '.') names.emplace_back(entry->d_name);
    }
    std::sort(names.begin(), names.end());
    return names;
}

}  // namespace crooked
