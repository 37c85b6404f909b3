// This file defines what pam_crooked.so says to the service, to its own worker and to the set-id helper, and
// what they answer.
//
// The module sends a Request over a stream socket. It gets any number of `log` and `working` replies, and
// then one Reply that answers the request. Both have a fixed size and the machine's byte order, so there is
// nothing to parse, and a 32-bit module can talk to a 64-bit service.
//
// A program that loaded the module before an upgrade talks to the new release's programs. So nothing in
// version 1 may ever change: a later release adds a version, and goes on answering this one.
//
// The module includes this file, so it needs no C++ runtime.
#pragma once

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>

#include "hash/isolation.h"

namespace crooked::protocol {

constexpr std::uint32_t version = 0x6b726301;  // three bytes that mark the protocol, and its number
constexpr const char* socket_path = "/run/crooked/socket";

constexpr const char* system_store = "/etc/crooked";

enum class Verb : std::uint32_t {
    // Is this account's password ours to check? Nothing is hashed. The answer is ours, not_ours or unknown.
    status = 1,
    // The module has a password, and sends it only after the answer `offer_taken`. A server that declines
    // here has not seen the password, and has run no hash library on it.
    offer,
    // Checks `password`, after an offer. The answer is success, wrong, not_ours or unknown.
    verify,
    // Who changes this account's password? The answer is ours, ours_to_check_only, not_ours or read_only.
    plan_change,
    // Checks `old_password` and the account's ageing.
    authorise_change,
    // Judges `password`, checks the old one again and stores the new one.
    store_password,
};

// No result is 0, so that empty memory means nothing.
enum class [[nodiscard]] Result : std::uint32_t{
    success = 1,         // the password is right, the change is allowed, or it has been made
    wrong,               // the password is wrong, or the account is locked
    ours,                // crooked checks this account's password
    ours_to_check_only,  // crooked checks the old password, but pam_unix stores the new one
    not_ours,            // a local account whose password the modules below check
    unknown,             // the name is not a local account, or is not in the named store
    offer_taken,         // the module is to send the password now

    // The next six are the reasons for which a change is refused.
    read_only,  // this process cannot write the store
    too_recent, inactive, account_expired,
    unacceptable,  // the text is pam_unix's objection to the new password
    not_stored,

    // The next three are not answers, so the module may take another way. The text says why. A server sends
    // them in place of checking or storing a password.
    declined,   // the server will never serve this caller, or does not know the protocol's version
    busy,       // the server may serve this caller later
    other_etc,  // the caller sees other account files than the service does

    // The next three are failures, with the cause in the text.
    malformed,
    store_in_use,  // another program has held a lock on the store or on shadow for too long
    fault,

    // These two come before the answer.
    log,      // the module is to write the text to syslog
    working,  // the service sends this twice a second, so that the module can tell a slow one from a stopped
              // one
};

// A Text is a string of fixed size with a NUL at its end.
template <std::size_t Size>
struct Text : std::array<char, Size> {
    // Returns false if the text had to be cut.
    bool assign(std::string_view text) {
        const std::size_t kept = std::min(text.size(), Size - 1);
        if (kept > 0) std::memcpy(this->data(), text.data(), kept);
        std::memset(this->data() + kept, 0, Size - kept);
        return kept == text.size();
    }
    [[nodiscard]] std::string_view view() const { return {this->data(), strnlen(this->data(), Size)}; }
};

// A FileIdentity says which file a path leads to. It is all zeros if there is none.
struct FileIdentity {
    std::uint64_t device;
    std::uint64_t inode;
    bool operator==(const FileIdentity&) const = default;
};
// This stands for a file that cannot be examined. SELinux lets few programs even look at shadow.
constexpr FileIdentity hidden_file{~0ULL, ~0ULL};

inline FileIdentity identify(const char* path) {
    struct stat status {};
    if (stat(path, &status) == 0) return {status.st_dev, status.st_ino};
    return errno == ENOENT ? FileIdentity{} : hidden_file;
}

// The service compares these files with its own, because a chroot or container often shares the host's /run,
// and has other accounts than the service does.
struct Etc {
    FileIdentity passwd, shadow, store;
    bool operator==(const Etc&) const = default;
};

inline Etc identify_etc() {
    return {identify("/etc/passwd"), identify("/etc/shadow"), identify(system_store)};
}

// A file that is neither a link nor a mount is known by its folder too, and that identity outlasts the file's
// replacement. Any other file keeps its own.
inline FileIdentity identify_by_folder(const char* path) {
    struct statx status {};
    const bool is_in_folder =
        statx(AT_FDCWD, path, AT_SYMLINK_NOFOLLOW, STATX_TYPE, &status) == 0 && S_ISREG(status.stx_mode) &&
        (status.stx_attributes_mask & ~status.stx_attributes & STATX_ATTR_MOUNT_ROOT) != 0;
    return identify(is_in_folder ? "/etc" : path);
}

// The service accepts this description as well, except in release 0.3.
inline Etc identify_etc_by_folder() {
    return {identify_by_folder("/etc/passwd"), identify_by_folder("/etc/shadow"), identify(system_store)};
}

// These are the options of the module's line that the servers need. A flag is 0 or 1.
struct Options {
    std::uint32_t cost;
    std::uint32_t minlen;
    std::uint32_t remember;
    std::uint8_t has_cost;
    std::uint8_t enroll;
    std::uint8_t obscure;
    std::uint8_t enforce_for_root;
    Text<64> method;
    Text<4096> named_store;  // empty for the system store
};

struct Request {
    std::uint32_t version;
    Verb verb;
    Etc etc;

    // The module's own worker and libcrooked believe the next five fields, since they have only their
    // caller's rights. The service and the helper grant nothing for them.
    std::uint32_t real_uid;
    std::uint8_t is_set_id;
    std::uint8_t is_forced_change;  // PAM_CHANGE_EXPIRED_AUTHTOK
    Isolation isolation;
    // If this is set, the module's own worker writes nothing after a right password.
    std::uint8_t must_not_write;

    Options options;
    // These two are PAM_SERVICE, such as "sshd", and PAM_RHOST. They are only for the log.
    Text<256> pam_service;
    Text<256> remote_host;
    Text<512> user;
    // A password of 511 bytes is the longest that can be right. A longer one is cut, but stays too long.
    Text<520> password;
    Text<520> old_password;
};

// The service gives a `fault` this log_priority if it is no alarm, so that the password may be tried once
// more. Any other fault after a password is final.
constexpr std::uint8_t fault_without_alarm = 3;
// The service gives `other_etc` this log_priority if the caller's store is not its own. Only that rules the
// service out, because any user can have passwd or shadow replaced, with chsh or passwd, but not the store.
constexpr std::uint8_t other_store = 4;

struct Reply {
    std::uint32_t version;
    Result result;
    std::uint8_t log_priority;
    std::uint8_t needs_old_password;  // in the answer to plan_change
    // libcrooked sets this in its answer to status if it has left a write for a worker to make.
    std::uint8_t write_is_due;
    Text<2037> text;
};

static_assert(sizeof(Request) == 6304 && sizeof(Reply) == 2048, "version 1 has these sizes on every machine");

// libcrooked answers one request inside the calling program through this function, which is `crooked_answer`
// in the symbol version CROOKED_3. It passes each Reply to `deliver`.
using Deliver = void (*)(void* context, const void* reply);
using AnswerFunction = void (*)(const void* request, std::size_t size, Deliver deliver, void* context);

}  // namespace crooked::protocol
