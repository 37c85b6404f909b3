// This file creates and replaces the files that a store and its spare copy have in common.

#include "change/store_files.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/error.h"

namespace crooked {
namespace {

Directory open_made(const std::string& path) {
    auto directory = Directory::open(path);
    if (!directory) fail(Fault::system, path, " was removed while it was being made; try again");
    return std::move(*directory);
}

}  // namespace

Ownership ownership_in(const Directory& directory, mode_t at_most) {
    const struct stat& status = directory.status();
    return {status.st_uid, status.st_gid, status.st_mode & at_most};
}

void replace_file(const Directory& directory, const std::string& name, std::string_view content) {
    StagedFile(directory, ".new", content, ownership_in(directory, store_file_mode)).publish(name);
}

Directory make_directory(const std::string& path, const Ownership& ownership) {
    if (mkdir(path.c_str(), 0700) != 0 && errno != EEXIST) fail_errno("cannot create ", path);
    const Directory directory = open_made(path);
    set_ownership(directory.fd(), path, ownership);
    const Descriptor parent(openat(directory.fd(), "..", O_RDONLY | O_CLOEXEC));
    // A parent that we may not read cannot be flushed, and is no reason to fail.
    if (parent && fsync(parent.get()) != 0) fail_errno("cannot flush the directory above ", path);
    return open_made(path);
}

// One rename or one removal makes the switch. Where both names exist, `protected` counts.
void write_protection(const Directory& top, const Ownership& ownership, Protection protection) {
    if (protection == Protection::off) {
        remove_file(top, "draining");
        remove_file(top, "protected");
    } else {
        const std::string wanted = protection == Protection::on ? "protected" : "draining";
        const std::string other = protection == Protection::on ? "draining" : "protected";
        if (path_exists(top.path(other))) {
            rename_file(top, other, wanted);
        } else {
            StagedFile(top, ".new", "", ownership).publish(wanted);
        }
    }
    sync(top);
}

}  // namespace crooked
