#include "change/store_writer.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <set>

#include "base/error.h"
#include "store/accounts.h"

namespace crooked {
namespace {

// A new file is open to whoever may read its directory's group, and to nobody else.
Ownership ownership_in(const Directory& directory, mode_t at_most) {
    const struct stat& status = directory.status();
    return {status.st_uid, status.st_gid, status.st_mode & at_most};
}

void replace(const Directory& directory, const std::string& name, std::string_view content) {
    StagedFile(directory, ".new", content, ownership_in(directory, 0640)).publish(name);
}

// Returns true if the directory was not there.
bool make_directory(const std::string& path) {
    if (mkdir(path.c_str(), 0700) == 0) return true;
    if (errno != EEXIST) fail_errno("cannot create ", path);
    return false;
}

Directory open_made(const std::string& path) {
    auto directory = Directory::open(path);
    if (!directory) fail(Fault::system, path, " was removed while it was being made");
    return std::move(*directory);
}

Directory make_directory(const std::string& path, const Ownership& ownership) {
    make_directory(path);
    const Directory directory = open_made(path);
    set_ownership(directory.fd(), path, ownership);
    const Descriptor parent(openat(directory.fd(), "..", O_RDONLY | O_CLOEXEC));
    // A parent that we may not read cannot be flushed, and is no reason to fail.
    if (parent && fsync(parent.get()) != 0) fail_errno("cannot flush the directory above ", path);
    return open_made(path);
}

}  // namespace

std::optional<gid_t> shadow_group(const Site& site) {
    const auto groups = read_file(site.etc("group"), max_account_file_size);
    for (std::string_view text = groups ? groups->reveal() : ""; !text.empty();) {
        std::string_view line = take_until(text, '\n');
        if (take_until(line, ':') != "shadow") continue;
        take_until(line, ':');
        return to_number(take_until(line, ':'));
    }
    return std::nullopt;
}

void create_store(const Site& site) {
    Ownership ownership{geteuid(), getegid(), 0700};
    if (site.is_system() && geteuid() == 0) {
        const auto group = shadow_group(site);
        ownership = group ? Ownership{0, *group, 0750} : Ownership{0, 0, 0700};
    }
    for (const std::string& path : {site.store(), site.store() + "/randomness", site.store() + "/users"}) {
        // The owner of a named store may have opened it to a group. The system store has one right mode.
        if (site.is_system() || !Directory::open(path)) make_directory(path, ownership);
    }
}

bool can_write(const Site& site) {
    return faccessat(AT_FDCWD, (site.store() + "/users").c_str(), W_OK, AT_EACCESS) == 0;
}

StoreWriter::StoreWriter(const Site& site, std::chrono::milliseconds patience) : store_(site) {
    wait_for_lock(site.store(), patience, [&] {
        if (flock(store_.top().fd(), LOCK_EX | LOCK_NB) == 0) return true;
        if (errno != EWOULDBLOCK) fail_errno("cannot lock ", site.store());
        return false;
    });
}

StoreWriter::~StoreWriter() {
    // Closing is not enough if the host has forked meanwhile.
    flock(store_.top().fd(), LOCK_UN);
}

void StoreWriter::keep(const Oracle& oracle) const {
    if (path_exists(store_.randomness().path(oracle.id()))) return;
    replace(store_.randomness(), oracle.id(), text_of(oracle.randomness().bytes()));
    sync(store_.randomness());
}

void StoreWriter::make_current(const Oracle& oracle, std::string_view origin) const {
    if (path_exists(store_.randomness().path(oracle.id()))) {
        fail(Fault::system, "the new R has the id of an old one; run crooked-passwd --watchdog");
    }
    replace(store_.randomness(), oracle.id() + ".origin", origin);
    keep(oracle);
    StagedFile(store_.top(), ".new", oracle.id() + "\n", ownership_in(store_.randomness(), 0640))
        .publish("current");
    sync(store_.top());
}

std::vector<std::string> StoreWriter::drop_unused_randomness() const {
    std::set<std::string> used{store_.current_id()};
    for (const std::string& name : store_.names()) {
        try {
            if (const auto record = store_.read(name)) used.insert(record->randomness);
        } catch (const Error&) {
            return {};
        }
    }
    flush();  // or a crash could bring back a record that we did not see
    std::vector<std::string> dropped;
    for (const std::string& file : store_.randomness().list()) {
        const std::string id = file.substr(0, id_digits);
        if (!is_hex(id, id_digits) || used.contains(id) || (file != id && file != id + ".origin")) continue;
        remove_file(store_.randomness(), file);
        if (file == id) dropped.push_back(id);
    }
    sync(store_.randomness());
    return dropped;
}

void StoreWriter::put(std::string_view name, const Record& record) const {
    replace(store_.users(), file_name(name), format_record(record));
}

void StoreWriter::move(std::string_view from, std::string_view to) const {
    rename_file(store_.users(), file_name(from), file_name(to));
}

void StoreWriter::remove(std::string_view name) const {
    remove_file(store_.users(), file_name(name));
}

void StoreWriter::flush() const {
    sync(store_.users());
}

void StoreWriter::flag_kept(uid_t uid) const {
    const Directory kept = make_directory(store_.top().path("kept"), ownership_in(store_.users(), 0750));
    replace(kept, std::to_string(uid), "");
    sync(kept);
}

void StoreWriter::unflag_kept(uid_t uid) const {
    if (const auto kept = store_.top().child("kept")) remove_file(*kept, std::to_string(uid));
}

}  // namespace crooked
