// This file takes the locks .pwd.lock and shadow.lock, edits fields in the text of shadow, and replaces
// shadow and its backup atomically.

#include "change/shadow_writer.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>

#include "base/error.h"

namespace crooked {
namespace {

Directory open_etc(const Site& site) {
    auto etc = Directory::open(site.path("/etc"));
    if (!etc) fail(Fault::damaged, site.root(), "/etc is missing");
    return std::move(*etc);
}

// shadow's tools make no links, and a link could lead out of an image.
bool is_regular_file(const Directory& etc, const char* name) {
    struct stat status {};
    return fstatat(etc.fd(), name, &status, AT_SYMLINK_NOFOLLOW) == 0 && S_ISREG(status.st_mode);
}

int set_lock(const Descriptor& fd, short type) {
    struct flock whole {};
    whole.l_type = type;
    return fcntl(fd.get(), F_OFD_SETLK, &whole);
}

}  // namespace

bool has_shadow_line(const Account& account) {
    // glibc reads the end of an indented line twice unless a newline stops it, so an edit could spoil it.
    const std::string_view line = account.shadow;
    return line.starts_with(account.name) ||
           (line.ends_with('\n') && line.find('\0') == std::string_view::npos);
}

Secret edited_shadow(const Accounts& accounts, std::vector<ShadowEdit> edits) {
    for (const ShadowEdit& edit : edits) {
        if (!has_shadow_line(*edit.account)) {
            fail(Fault::refused, edit.account->name, " has no usable line in shadow; run pwck or pwconv");
        }
    }
    std::sort(edits.begin(), edits.end(), [](const ShadowEdit& a, const ShadowEdit& b) {
        return a.account->shadow.data() < b.account->shadow.data();
    });
    const std::string_view old_text = accounts.shadow_text();
    Secret text;
    std::size_t copied = 0;
    const auto substitute = [&](std::string_view old_part, std::string_view new_part) {
        const auto start = static_cast<std::size_t>(old_part.data() - old_text.data());
        text.append(old_text.substr(copied, start - copied));
        text.append(new_part);
        copied = start + old_part.size();
    };
    for (const ShadowEdit& edit : edits) {
        std::string_view line = edit.account->shadow;
        take_until(line, ':');
        substitute(take_until(line, ':'), edit.field);
        if (!edit.last_change) continue;
        // Day 0 would demand another change, and only means that the clock is not set. pam_unix does the
        // same.
        substitute(take_until(line, ':'), *edit.last_change > 0 ? std::to_string(*edit.last_change) : "");
    }
    text.append(old_text.substr(copied));
    return text;
}

ShadowWriter::ShadowWriter(const Site& site, std::chrono::milliseconds patience) : etc_(open_etc(site)) {
    // We take the same lock as lckpwdf(3). We avoid that function because it takes over SIGALRM, cannot tell
    // threads apart and cannot work in an image.
    const std::string path = etc_.path(".pwd.lock");
    pwd_lock_ = Descriptor(openat(etc_.fd(), ".pwd.lock", O_WRONLY | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600));
    if (!pwd_lock_) fail_errno("cannot open ", path);
    wait_for_lock(path, patience, [&] {
        if (set_lock(pwd_lock_, F_WRLCK) == 0) return true;
        if (errno != EAGAIN && errno != EACCES) fail_errno("cannot lock ", path);
        return false;
    });

    // With --prefix, shadow's tools take only this second lock: a file that holds a process id and a NUL.
    const StagedFile claim(etc_, "shadow.crooked", std::to_string(getpid()) + '\0',
                           {geteuid(), getegid(), 0600});
    wait_for_lock(etc_.path("shadow.lock"), patience, [&] {
        if (lock_file_is_abandoned()) remove_file(etc_, "shadow.lock");
        return claim.link_as("shadow.lock");
    });
}

ShadowWriter::~ShadowWriter() {
    staged_.reset();
    staged_backup_.reset();
    unlinkat(etc_.fd(), "shadow.lock", 0);
    // Closing would not release the lock if the calling program has forked meanwhile.
    set_lock(pwd_lock_, F_UNLCK);
}

bool ShadowWriter::lock_file_is_abandoned() const {
    if (!is_regular_file(etc_, "shadow.lock")) return false;
    const auto text = read_file(etc_.path("shadow.lock"), 64);
    if (!text) return false;
    const auto holder = static_cast<pid_t>(to_number(text->c_str()).value_or(0));
    // A file with our own process id is abandoned too, since another thread that was using it would still
    // hold .pwd.lock.
    return holder > 0 && (holder == getpid() || (kill(holder, 0) != 0 && errno == ESRCH));
}

Ownership ShadowWriter::ownership_of(const char* name) const {
    struct stat status {};
    if (fstatat(etc_.fd(), name, &status, AT_SYMLINK_NOFOLLOW) != 0) {
        fail_errno("cannot examine ", etc_.path(), "/", name);
    }
    if (!S_ISREG(status.st_mode)) fail(Fault::unsafe, etc_.path(name), " is not a regular file");
    return {status.st_uid, status.st_gid, status.st_mode & ALLPERMS};
}

void ShadowWriter::stage(const Secret& text) {
    staged_.emplace(etc_, "shadow+", text.reveal(), ownership_of("shadow"), "shadow");
}

std::optional<Secret> ShadowWriter::backup() const {
    if (!is_regular_file(etc_, "shadow-")) return std::nullopt;
    return read_file(etc_.path("shadow-"), max_account_file_size);
}

void ShadowWriter::stage_backup(const Secret& text) {
    if (!path_exists(etc_.path("shadow-"))) return;
    staged_backup_.emplace(etc_, "shadow.crooked", text.reveal(), ownership_of("shadow-"), "shadow");
}

void ShadowWriter::publish_backup() {
    if (!staged_backup_) return;
    staged_backup_->publish("shadow-");
    staged_backup_.reset();
    sync(etc_);
}

void ShadowWriter::publish() {
    staged_.value().publish("shadow");
    sync(etc_);
}

}  // namespace crooked
