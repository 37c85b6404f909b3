#include "store/image.h"

#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <climits>

#include "base/error.h"

namespace crooked {
namespace {

constexpr int max_links = 40;  // as the kernel

// Empty if it is not a link. Whoever opens a path that is missing or closed learns so then.
std::string target_of(const std::string& path) {
    std::array<char, PATH_MAX> target{};
    if (readlink(path.c_str(), target.data(), target.size() - 1) < 0 && errno != EINVAL && errno != ENOENT &&
        errno != ENOTDIR && errno != EACCES && errno != ENAMETOOLONG) {
        fail_errno("cannot examine ", path);
    }
    return target.data();
}

bool is_directory(const std::string& path) {
    struct stat status {};
    return stat(path.c_str(), &status) == 0 && S_ISDIR(status.st_mode);
}

}  // namespace

std::string resolve_in_image(const std::string& root, std::string_view path) {
    std::string done;
    std::string pending(path);
    for (int links = 0; !pending.empty();) {
        std::string_view rest = pending;
        const std::string name(take_until(rest, '/'));
        pending = std::string(rest);
        if (name.empty() || name == ".") continue;
        if (name == "..") {
            // Only a directory has a parent. This path fails to open as the whole one would.
            if (!is_directory(root + done)) return concat(root, done, "/.");
            done.erase(std::min(done.rfind('/'), done.size()));
        } else if (const std::string target = target_of(concat(root, done, "/", name)); target.empty()) {
            done += "/" + name;
        } else if (++links > max_links) {
            fail(Fault::damaged, root, path, " leads into a loop of symbolic links; repair the image");
        } else {
            if (target.starts_with('/')) done.clear();
            pending = concat(target, "/", pending);
        }
    }
    return root + done;
}

}  // namespace crooked
