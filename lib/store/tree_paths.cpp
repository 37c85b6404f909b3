// This file walks a path one component at a time, so that neither a symbolic link nor ".." can lead out of a
// tree.

#include "store/tree_paths.h"

#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <climits>

#include "base/error.h"

namespace crooked {
namespace {

constexpr int max_links = 40;  // the kernel has the same limit

// Returns the file's type, or 0 if it is missing or out of reach. Whoever opens the path later gets that
// error.
mode_t type_of(const std::string& path) {
    struct stat status {};
    if (lstat(path.c_str(), &status) == 0) return status.st_mode & S_IFMT;
    if (errno != ENOENT && errno != ENOTDIR && errno != EACCES) fail_errno("cannot examine ", path);
    return 0;
}

std::string target_of(const std::string& link) {
    std::array<char, PATH_MAX> target{};
    if (readlink(link.c_str(), target.data(), target.size() - 1) < 0) fail_errno("cannot examine ", link);
    return target.data();
}

}  // namespace

std::string resolve_in_tree(const std::string& root, std::string_view path) {
    std::string done;
    std::string pending = concat("/", path);
    mode_t type = S_IFDIR;  // of `done`
    for (int links = 0; !pending.empty();) {
        const std::string part = pending.substr(0, pending.find('/', 1));
        pending.erase(0, part.size());
        // A path cannot go on below a file, or back up from something that is missing. In those cases we
        // return a path that fails to open with the same error as the whole path would.
        if (type != S_IFDIR && (type != 0 || part == "/..")) return concat(root, done, "/.");
        if (part == "/..") done.erase(std::min(done.rfind('/'), done.size()));
        if (part == "/" || part == "/." || part == "/..") continue;

        const std::string next = concat(root, done, part);
        if (const mode_t found = type_of(next); found != S_IFLNK) {
            done += part;
            type = found;
            continue;
        }
        if (++links > max_links) {
            fail(Fault::damaged, root, path, " leads into a loop of symbolic links; repair the image");
        }
        const std::string target = target_of(next);
        if (target.starts_with('/')) done.clear();
        pending = concat("/", target, pending);
    }
    return root + done;
}

}  // namespace crooked
