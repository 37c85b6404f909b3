// This file writes the backup of Unix hashes to a new file that only its owner can read, and parses such a
// backup again.

#include "commands/whole_host/backup.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>

#include "base/error.h"
#include "base/file.h"
#include "change/durable.h"
#include "input/account_lines.h"

namespace crooked::tool {
namespace {

bool holds(const std::string& path, std::span<const Account* const> accounts) {
    struct stat status {};
    if (lstat(path.c_str(), &status) != 0 || status.st_mode != (S_IFREG | 0600U) ||
        status.st_uid != geteuid()) {
        return false;
    }
    try {
        const OldHashes old = read_old_hashes(path, {});
        return std::ranges::all_of(accounts, [&](const Account* account) {
            const auto [first, last] = old.equal_range(account->name);
            return std::any_of(first, last,
                               [&](const auto& line) { return line.second.reveal() == account->field.body; });
        });
    } catch (const Error& error) {
        if (error.fault() != Fault::refused) throw;
        return false;
    }
}

void fill(const Descriptor& file, std::string_view text, const std::string& path) {
    if (fchmod(file.get(), 0600) != 0) fail_errno("cannot set the mode of ", path);
    write_all(file.get(), path, text);
}

// Writes through O_TMPFILE, so that no partial file is left if we are killed. Returns false if that cannot be
// done, as on a file system without O_TMPFILE.
bool write_unnamed(const std::string& directory, std::string_view text, const std::string& path) {
    const Descriptor file(open(directory.c_str(), O_TMPFILE | O_WRONLY | O_CLOEXEC, 0600));
    if (!file) return false;
    fill(file, text, path);
    const std::string link = concat("/proc/self/fd/", std::to_string(file.get()));
    return linkat(AT_FDCWD, link.c_str(), AT_FDCWD, path.c_str(), AT_SYMLINK_FOLLOW) == 0;
}

void write_in_place(std::string_view text, const std::string& path) {
    const Descriptor file(open(path.c_str(), O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0600));
    if (!file) fail_errno("cannot create ", path);
    try {
        fill(file, text, path);
    } catch (const Error&) {
        unlink(path.c_str());
        throw;
    }
}

}  // namespace

OldHashes read_old_hashes(const std::string& path, const std::string& encoding) {
    // Names are compared with shadow's, which are bytes.
    LineReader reader(open_source(path), encoding.empty() ? "bytes" : encoding, max_input_size);
    OldHashes hashes;
    while (const auto line = reader.next()) {
        std::string_view text = line->text;
        if (line->number == 1 && text.starts_with("\xef\xbb\xbf")) text.remove_prefix(3);
        if (line->problem.empty() && (text.empty() || line->is_blank_or_comment())) continue;
        if (!line->problem.empty() || text.find(':') == std::string_view::npos) {
            fail(Fault::refused, path, ", line ", std::to_string(line->number), ": ",
                 line->problem.empty() ? "it is not name:hash" : line->problem,
                 "; name the file that --backup wrote, or an old shadow; nothing was changed");
        }
        const std::string_view name = take_until(text, ':');
        // No hash ends in a blank, so any there were left by an editor.
        const std::string_view hash = take_until(text, ':');
        const Field field(hash.substr(0, hash.find_last_not_of(" \t") + 1));
        if (field.is_hash()) hashes.emplace(name, Secret(field.body));
    }
    return hashes;
}

Backup::Backup(std::string path, std::span<const Account* const> accounts)
    : path_(std::move(path)), directory_(std::filesystem::path(path_).parent_path() / ".") {
    if (path_ == "-") fail(Fault::refused, "--backup needs the name of a file");
    if (path_exists(path_)) {
        if (holds(path_, accounts)) return;
        fail(Fault::refused, path_, " exists, and a backup replaces no file; give --backup a new name");
    }
    if (faccessat(AT_FDCWD, directory_.c_str(), W_OK | X_OK, AT_EACCESS) != 0) {
        fail_errno("cannot create ", path_);
    }
    text_.emplace();
    for (const Account* account : accounts) {
        for (const std::string_view part : std::initializer_list<std::string_view>{
                 account->name, ":", account->field.lock, account->field.body, "\n"}) {
            text_->append(part);
        }
    }
}

void Backup::write() const {
    if (text_ && !write_unnamed(directory_, text_->reveal(), path_)) write_in_place(text_->reveal(), path_);
    const Descriptor directory(open(directory_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    if (!directory || fsync(directory.get()) != 0) fail_errno("cannot flush the directory of ", path_);
}

}  // namespace crooked::tool
