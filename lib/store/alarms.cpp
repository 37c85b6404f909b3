// This file creates and lists the files that stand for alarms.

#include "store/alarms.h"

#include <dirent.h>
#include <fcntl.h>
#include <unistd.h>

#include <algorithm>

#include "base/file.h"

namespace crooked {
namespace {

constexpr std::size_t most_alarms = 32;

// Three of these and their labels fit in a file's name.
std::string part_of_name(std::string_view text) {
    std::string part = log_field(text).substr(0, 76);
    std::ranges::replace(part, '/', '?');
    return part;
}

}  // namespace

bool prepare_alarms(const Site& site) {
    const auto top = Directory::open(site.store());
    if (!top) return false;
    const struct stat& store = top->status();
    const mode_t mode = (store.st_mode & S_IRGRP) != 0 ? shared_alarms_mode : 0700;
    const bool is_new = mkdirat(top->fd(), alarms_directory, 0700) == 0;
    const Descriptor alarms(
        openat(top->fd(), alarms_directory, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC));
    struct stat now {};
    if (!alarms || fstat(alarms.get(), &now) != 0) return false;
    const bool has_owner = now.st_uid == store.st_uid && (now.st_gid == store.st_gid || mode == 0700);
    if (has_owner && (now.st_mode & ALLPERMS) == mode) return is_new;
    return fchown(alarms.get(), store.st_uid, store.st_gid) == 0 && fchmod(alarms.get(), mode) == 0;
}

void record_alarm(const Site& site, std::string_view user, std::string_view pam_service,
                  std::string_view remote_host) noexcept {
    try {
        // Where the directory exists this needs one descriptor, and the caller may have left room for no
        // more.
        if (!site.has(alarms_directory)) prepare_alarms(site);
        if (recorded_alarms(site).size() >= most_alarms) return;
        const std::string name = concat("user=", part_of_name(user), " service=", part_of_name(pam_service),
                                        " rhost=", part_of_name(remote_host));
        const std::string path = concat(site.in_store(alarms_directory), "/", name);
        const Descriptor file(open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600));
        if (file) fsync(file.get());
    } catch (const std::exception&) {
        return;
    }
}

// This does not use the class Directory, which refuses a directory that its group can write.
std::vector<std::string> recorded_alarms(const Site& site) {
    const std::string path = site.in_store(alarms_directory);
    const std::unique_ptr<DIR, decltype([](DIR* open) { closedir(open); })> stream(opendir(path.c_str()));
    if (!stream && errno != ENOENT && errno != ENOTDIR) fail_errno("cannot list ", path);
    std::vector<std::string> reports;
    while (const dirent* entry = stream && reports.size() < most_alarms ? readdir(stream.get()) : nullptr) {
        const std::string_view name = entry->d_name;
        if (name != "." && name != "..") reports.emplace_back(name);
    }
    std::ranges::sort(reports);
    return reports;
}

}  // namespace crooked
