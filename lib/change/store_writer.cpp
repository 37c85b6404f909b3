// This file creates a store's directories, writes its files atomically with the right owner and mode, and
// deletes the values of R and the histories that are no longer needed.

#include "change/store_writer.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include "base/error.h"
#include "change/ageing.h"
#include "store/accounts.h"

namespace crooked {
namespace {

// A new file takes its directory's owner and group, and no permission that the directory lacks.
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
    if (!directory) fail(Fault::system, path, " was removed while it was being made; try again");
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
    return find_group(site, "shadow");
}

void create_store(const Site& site) {
    Ownership ownership{geteuid(), getegid(), 0700};
    if (site.is_system() && geteuid() == 0) {
        const auto group = shadow_group(site);
        ownership = group ? Ownership{0, *group, 0750} : Ownership{0, 0, 0700};
    }
    // The system store always gets the standard mode. The owner of a named store may have opened it to a
    // group, so a missing subdirectory copies the top directory's owner and mode, even if root makes it.
    if (site.is_system() || !Directory::open(site.store())) make_directory(site.store(), ownership);
    const Directory top = open_made(site.store());
    for (const char* part : {"randomness", "users"}) {
        if (site.is_system() || !top.child(part)) make_directory(top.path(part), ownership_in(top, 0750));
    }
}

bool can_write(const Site& site) {
    return faccessat(AT_FDCWD, site.in_store("users").c_str(), W_OK, AT_EACCESS) == 0;
}

StoreWriter::StoreWriter(const Site& site, std::chrono::milliseconds patience) : store_(site) {
    wait_for_lock(site.store(), patience, [&] {
        if (flock(store_.top().fd(), LOCK_EX | LOCK_NB) == 0) return true;
        if (errno != EWOULDBLOCK) fail_errno("cannot lock ", site.store());
        return false;
    });
}

StoreWriter::~StoreWriter() {
    // Closing is not enough if the calling program has forked meanwhile.
    flock(store_.top().fd(), LOCK_UN);
}

void StoreWriter::keep(const Oracle& oracle) const {
    if (path_exists(store_.randomness().path(oracle.id()))) return;
    replace(store_.randomness(), oracle.id(), text_of(oracle.randomness().bytes()));
    sync(store_.randomness());
}

void StoreWriter::make_current(const Oracle& oracle, std::string_view origin) const {
    if (path_exists(store_.randomness().path(oracle.id()))) {
        fail(Fault::system,
             "the new R has the id of an old one, so SHA-512 or the kernel's random source is faulty; run "
             "crooked-passwd --watchdog");
    }
    replace(store_.randomness(), oracle.id() + ".origin", origin);
    keep(oracle);
    replace_in_top("current", oracle.id() + "\n");
}

void StoreWriter::replace_in_top(const std::string& name, std::string_view content) const {
    StagedFile(store_.top(), ".new", content, ownership_in(store_.randomness(), 0640)).publish(name);
    sync(store_.top());
}

// Opens a subdirectory that only some stores have, and makes it if need be.
Directory StoreWriter::part(const std::string& name) const {
    const Ownership ownership = ownership_in(store_.users(), 0750);
    auto present = store_.top().child(name);
    // A writer may have been killed between making it and giving it its mode.
    if (present && ownership_in(*present, 0750).mode == ownership.mode) return std::move(*present);
    return make_directory(store_.top().path(name), ownership);
}

std::vector<std::string> StoreWriter::drop_unused_randomness() const {
    std::set<std::string> used{store_.current_id()};
    // Without this flush, a crash could bring back a record that we did not see.
    flush();
    try {
        std::set<std::string> histories;
        for (const std::string& name : store_.names()) {
            if (const auto record = store_.read(name)) {
                used.insert(record->randomness);
                histories.insert(history_file(name, *record));
            }
        }
        expire_history(histories, used);
    } catch (const Error&) {
        return {};
    }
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

// Drops the histories that are not `owned`, and the old entries that alone would keep an R. Adds to `used`
// what the rest need.
void StoreWriter::expire_history(const std::set<std::string>& owned, std::set<std::string>& used) const {
    const auto directory = store_.top().child("history");
    if (!directory) return;
    const std::set<std::string> used_by_records = used;
    for (const std::string& file : directory->list()) {
        if (!owned.contains(file)) {
            remove_file(*directory, file);
            continue;
        }
        History history = read_history(store_, file);
        // An entry from a day when the clock was not set would look decades old. It ages from now instead.
        bool dated = false;
        for (History::Entry& entry : history.entries) {
            if (!is_from_unset_clock(entry.replaced) || is_from_unset_clock(today())) continue;
            entry.replaced = today();
            dated = true;
        }
        const auto has_expired = [&](const History::Entry& entry) {
            return today() - entry.replaced > days_history_holds_randomness &&
                   !used_by_records.contains(entry.record.randomness);
        };
        if (std::erase_if(history.entries, has_expired) != 0 || dated) put_history(file, history);
        for (const History::Entry& entry : history.entries) used.insert(entry.record.randomness);
    }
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

void StoreWriter::flag_kept(const std::vector<uid_t>& uids) const {
    if (uids.empty()) return;
    const Directory kept = part("kept");
    for (const uid_t uid : uids) {
        if (!path_exists(kept.path(std::to_string(uid)))) replace(kept, std::to_string(uid), "");
    }
    sync(kept);
}

void StoreWriter::unflag_kept(uid_t uid) const {
    if (const auto kept = store_.top().child("kept")) remove_file(*kept, std::to_string(uid));
}

std::size_t StoreWriter::repair_kept_flags() const {
    std::vector<uid_t> lost;
    for (const std::string& name : store_.names()) {
        std::optional<Record> record;
        try {
            record = store_.read(name);
        } catch (const Error&) {
            // A damaged record is skipped here, because --check reports it.
            continue;
        }
        if (!record || !record->account || !record->account->kept) continue;
        const uid_t uid = record->account->kept->uid;
        if (!path_exists(store_.top().path("kept/" + std::to_string(uid)))) lost.push_back(uid);
    }
    flag_kept(lost);
    return lost.size();
}

void StoreWriter::put_history(const std::string& file, const History& history) const {
    const Directory directory = part("history");
    replace(directory, file, format_history(history));
    sync(directory);
}

void StoreWriter::remove_history(const std::string& file) const {
    if (const auto directory = store_.top().child("history")) remove_file(*directory, file);
}

// One rename or one removal makes the switch. Where both names exist, `protected` counts.
void StoreWriter::set_protection(Protection protection) const {
    const Directory& top = store_.top();
    if (protection == Protection::off) {
        remove_file(top, "draining");
        remove_file(top, "protected");
    } else {
        const std::string wanted = protection == Protection::on ? "protected" : "draining";
        const std::string other = protection == Protection::on ? "draining" : "protected";
        if (path_exists(top.path(other))) {
            rename_file(top, other, wanted);
        } else {
            replace_in_top(wanted, "");
        }
    }
    sync(top);
}

void StoreWriter::put_taken_out_accounts(std::string_view text) const {
    if (!text.empty()) return replace_in_top("removed", text);
    remove_file(store_.top(), "removed");
    sync(store_.top());
}

}  // namespace crooked
