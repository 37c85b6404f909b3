// This file resolves, reads and lists paths on the host or inside an image. Like libpam, it treats a loop of
// links as a missing file.

#include "host/stack/root_files.h"

#include <dirent.h>

#include <algorithm>
#include <array>
#include <climits>
#include <cstdlib>
#include <memory>

#include "base/error.h"
#include "base/file.h"

namespace crooked {

std::string real_path(const Site& site, std::string_view path) {
    std::string found;
    try {
        found = site.path(path);
    } catch (const Error& error) {
        if (error.fault() != Fault::damaged) throw;
        return {};  // a loop of links, which libpam takes for a missing file
    }
    std::array<char, PATH_MAX> real{};
    return site.root().empty() && realpath(found.c_str(), real.data()) != nullptr ? real.data() : found;
}

mode_t mode_in_root(const Site& site, std::string_view path) {
    struct stat status {};
    if (stat(real_path(site, path).c_str(), &status) == 0) return status.st_mode;
    if (errno != ENOENT && errno != ENOTDIR && errno != ELOOP && errno != ENAMETOOLONG) {
        fail_errno("cannot look for ", site.root(), path);
    }
    return 0;
}

std::optional<std::string> read_in_root(const Site& site, std::string_view path) {
    constexpr std::size_t limit = 1U << 22U;
    const mode_t mode = mode_in_root(site, path);
    if (mode == 0) return std::nullopt;
    const auto text = S_ISREG(mode) ? read_file(real_path(site, path), limit) : std::nullopt;
    return std::string(text ? text->reveal() : "");
}

std::vector<std::string> names_in_root(const Site& site, std::string_view path) {
    std::vector<std::string> names;
    if (!S_ISDIR(mode_in_root(site, path))) return names;
    const std::unique_ptr<DIR, decltype([](DIR* open) { closedir(open); })> stream(
        opendir(real_path(site, path).c_str()));
    if (!stream) fail_errno("cannot list ", site.root(), path);
    for (;;) {
        errno = 0;
        const dirent* entry = readdir(stream.get());
        if (entry == nullptr && errno != 0) fail_errno("cannot list ", site.root(), path);
        if (entry == nullptr) break;
        if (entry->d_name[0] != '.') names.emplace_back(entry->d_name);
    }
    std::sort(names.begin(), names.end());
    return names;
}

}  // namespace crooked
