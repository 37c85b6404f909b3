// This file creates a store's directories, and writes its values of R, records, flags and histories.

#include "change/store_writer.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cstdio>

#include "base/error.h"
#include "change/ageing.h"
#include "change/store_files.h"
#include "store/accounts.h"

namespace crooked {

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
    auto present = site.is_system() ? std::nullopt : Directory::open(site.store());
    const Directory top = present ? std::move(*present) : make_directory(site.store(), ownership);
    for (const char* part : {"randomness", "users"}) {
        if (site.is_system() || !top.child(part)) {
            make_directory(top.path(part), ownership_in(top, store_directory_mode));
        }
    }
}

bool can_write(const Site& site) {
    return faccessat(AT_FDCWD, (site.is_system() ? site.store() : site.in_store("users")).c_str(), W_OK,
                     AT_EACCESS) == 0;
}

StoreWriter::StoreWriter(const Site& site, Deadline deadline) : store_(site) {
    wait_for_lock(site.store(), deadline, [&] {
        if (flock(store_.top().fd(), LOCK_EX | LOCK_NB) == 0) return true;
        if (errno != EWOULDBLOCK) fail_errno("cannot lock ", site.store());
        return false;
    });
}

StoreWriter::~StoreWriter() {
    // Closing is not enough if the calling program has forked meanwhile.
    flock(store_.top().fd(), LOCK_UN);
}

void StoreWriter::add_randomness(const Oracle& oracle, std::string_view origin) const {
    const Directory& randomness = store_.randomness();
    if (path_exists(randomness.path(oracle.id()))) {
        fail(Fault::system,
             "the new R has the id of an old one, so SHA-512 or the kernel's random source is faulty; run "
             "crooked-passwd --watchdog");
    }
    replace_file(randomness, oracle.id() + ".origin", origin);
    replace_file(randomness, oracle.id(), text_of(oracle.randomness().bytes()));
    sync(randomness);
}

void StoreWriter::make_current(const std::string& id) const {
    replace_in_top("current", id + "\n");
}

void StoreWriter::replace_in_top(const std::string& name, std::string_view content) const {
    StagedFile(store_.top(), ".new", content, ownership_in(store_.randomness(), store_file_mode))
        .publish(name);
    sync(store_.top());
}

// Opens a subdirectory that only some stores have, and makes it if need be.
Directory StoreWriter::part(const std::string& name) const {
    const Ownership ownership = ownership_in(store_.randomness(), store_directory_mode);
    auto present = store_.top().child(name);
    // A writer may have been killed between making it and giving it its mode.
    if (present && ownership_in(*present, store_directory_mode).mode == ownership.mode) {
        return std::move(*present);
    }
    return make_directory(store_.top().path(name), ownership);
}

void StoreWriter::expire_histories() const {
    const auto directory = store_.top().child("history");
    if (!directory) return;
    for (const std::string& file : directory->list()) {
        History history;
        try {
            history = read_history(store_, file);
        } catch (const Error&) {
            continue;  // the next change of that password reports it
        }
        // An entry from a day when the clock was not set would look decades old. It ages from now instead.
        bool dated = false;
        for (History::Entry& entry : history.entries) {
            if (!is_from_unset_clock(entry.replaced) || is_from_unset_clock(today())) continue;
            entry.replaced = today();
            dated = true;
        }
        const auto has_expired = [](const History::Entry& entry) {
            return today() - entry.replaced > days_in_history;
        };
        if (std::erase_if(history.entries, has_expired) != 0 || dated) put_history(file, history);
    }
}

void StoreWriter::put(std::string_view name, const Record& record) const {
    replace_file(store_.users(), file_name(name), format_record(record));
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

void StoreWriter::archive(const std::vector<Archived>& records) const {
    if (records.empty()) return;
    const Directory& users = store_.users();
    const Directory archive = part(archive_directory);
    for (const auto& [name, token] : records) {
        // Two accounts may have the same marker, and then the first has moved the file.
        if (renameat(users.fd(), file_name(name).c_str(), archive.fd(), token.c_str()) != 0 &&
            errno != ENOENT) {
            fail_errno("cannot move ", users.path(file_name(name)), " to ", archive.path());
        }
    }
    sync(archive);
    sync(users);
}

std::optional<std::vector<Tie>> StoreWriter::ties() const {
    std::vector<Tie> ties;
    try {
        for (const std::string& name : store_.names()) {
            if (const auto record = store_.read(name); record && record->account) {
                ties.push_back(*record->account);
            }
        }
    } catch (const Error&) {
        return std::nullopt;
    }
    return ties;
}

void StoreWriter::flag_kept(const std::vector<uid_t>& uids) const {
    if (uids.empty()) return;
    const Directory kept = part("kept");
    for (const uid_t uid : uids) {
        if (!path_exists(kept.path(std::to_string(uid)))) replace_file(kept, std::to_string(uid), "");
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
    replace_file(directory, file, format_history(history));
    sync(directory);
}

void StoreWriter::remove_history(const std::string& file) const {
    if (const auto directory = store_.top().child("history")) remove_file(*directory, file);
}

void StoreWriter::set_protection(Protection protection) const {
    write_protection(store_.top(), ownership_in(store_.randomness(), store_file_mode), protection);
}

void StoreWriter::put_removed_accounts(std::string_view text) const {
    if (!text.empty()) return replace_in_top("removed", text);
    remove_file(store_.top(), "removed");
    sync(store_.top());
}

}  // namespace crooked
