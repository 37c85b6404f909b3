// This file examines the attributes and mounts of the files that a writer replaces, and of its lock files.

#include "change/obstacles.h"

#include <fcntl.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <csignal>
#include <ctime>

#include "base/error.h"
#include "base/file.h"

namespace crooked {
namespace {

using Cause = Obstacle::Cause;

enum class Use { holds_new_files, is_written, is_replaced };

std::optional<Cause> cause_in(const std::string& path, Use use) {
    struct statx status {};
    struct statvfs mount {};
    if (statx(AT_FDCWD, path.c_str(), AT_SYMLINK_NOFOLLOW, STATX_BASIC_STATS, &status) != 0) return {};
    if (use == Use::holds_new_files ? !S_ISDIR(status.stx_mode) : !S_ISREG(status.stx_mode)) {
        return Cause::wrong_type;
    }
    if ((status.stx_attributes & (STATX_ATTR_IMMUTABLE | STATX_ATTR_APPEND)) != 0) return Cause::immutable;
    if (use == Use::is_replaced && (status.stx_attributes & STATX_ATTR_MOUNT_ROOT) != 0) {
        return Cause::mount_point;
    }
    if (use != Use::holds_new_files) return {};
    if (statvfs(path.c_str(), &mount) == 0 && (mount.f_flag & ST_RDONLY) != 0) return Cause::read_only;
    return {};
}

// Returns -1 if there is no such file.
std::time_t age_of_file(const std::string& path) {
    struct stat status {};
    return lstat(path.c_str(), &status) == 0 ? std::time(nullptr) - status.st_mtime : -1;
}

}  // namespace

std::string Obstacle::problem() const {
    constexpr std::array<std::string_view, 6> clauses{
        " can be changed by others than root",
        " is immutable or append-only (see chattr)",
        " is on a read-only file system",
        " is a mount point",
        " is not a regular file",
        " has been held for more than a minute, by the process whose id is in it"};
    return concat(path, clauses.at(static_cast<std::size_t>(cause)));
}

std::vector<Obstacle> find_write_obstacles(const Site& site) {
    std::vector<Obstacle> found;
    if (!site.is_system()) return found;
    const std::string etc = site.path("/etc");
    if (struct stat status{}; stat(etc.c_str(), &status) == 0 && !is_trusted(status)) {
        found.push_back({Cause::open_to_others, etc, Writes::only_the_store});
    }
    // The audit of modes reports a store that is no directory.
    for (const std::string& directory : {etc, site.store()}) {
        const auto cause = cause_in(directory, Use::holds_new_files);
        if (cause && cause != Cause::wrong_type) found.push_back({*cause, directory, Writes::only_the_store});
    }
    // shadow+ and shadow.crooked are temporary files, which a writer deletes if it finds them.
    for (const std::string_view name :
         {"shadow", "shadow-", "shadow+", "shadow.crooked", "shadow.lock", ".pwd.lock"}) {
        const std::string path = site.entry(concat("/etc/", name));
        const Writes stops = name == "shadow-"                       ? Writes::its_backup_too
                             : name == "shadow" || name == "shadow+" ? Writes::shadow_too
                                                                     : Writes::only_the_store;
        if (const auto cause = cause_in(path, name == ".pwd.lock" ? Use::is_written : Use::is_replaced)) {
            found.push_back({*cause, path, stops});
        } else if (name == "shadow.lock" && age_of_file(path) > 60 && !is_abandoned_lock(path)) {
            found.push_back({Cause::held, path, Writes::only_the_store});
        }
    }
    return found;
}

void require_replaceable_shadow(const Site& site) {
    for (const auto& [path, use] : {std::pair{site.entry("/etc/shadow"), Use::is_replaced},
                                    std::pair{site.path("/etc"), Use::holds_new_files}}) {
        if (const auto cause = cause_in(path, use)) {
            fail(Fault::system, Obstacle{*cause, path, Writes::shadow_too}.problem(),
                 ", so shadow cannot be replaced");
        }
    }
}

bool is_abandoned_lock(const std::string& path) {
    if (cause_in(path, Use::is_written) == Cause::wrong_type) return false;
    const auto text = read_file(path, 4096);
    if (!text) return false;
    // shadow's tools write their process id before they give the file this name, so only a power cut leaves
    // it without one.
    std::string_view line = text->c_str();
    const auto holder = static_cast<pid_t>(to_number(take_until(line, '\n')).value_or(0));
    if (holder <= 0) return true;
    // A file with our own process id is abandoned too, since another thread that was using it would still
    // hold .pwd.lock.
    return holder == getpid() || (kill(holder, 0) != 0 && errno == ESRCH);
}

}  // namespace crooked
