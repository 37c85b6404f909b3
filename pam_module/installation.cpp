// This file works out where the rest of crooked is installed, and looks at the system store from outside.
#include "installation.h"

#include <fcntl.h>
#include <link.h>
#include <linux/capability.h>
#include <sys/auxv.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>

extern "C" [[gnu::visibility("hidden")]] const char own_start[] __asm__("__ehdr_start");

namespace crooked::pam {
namespace {

// The module lies in libpam's folder, which says nothing about where the rest is. A package has the folder of
// libcrooked compiled in. In a build tree, and after `cmake --install --prefix`, CMake has written that
// folder into the module's run path.
const char* library_folders() {
    ElfW(Addr) strings = 0;
    const ElfW(Dyn)* run_path = nullptr;
    for (const ElfW(Dyn)* entry = _DYNAMIC; entry->d_tag != DT_NULL; ++entry) {
        if (entry->d_tag == DT_STRTAB) strings = entry->d_un.d_ptr;
        if (entry->d_tag == DT_RUNPATH || entry->d_tag == DT_RPATH) run_path = entry;
    }
    if (run_path == nullptr) return CROOKED_LIBDIR;
    // On most processors, but not on all, the loader has turned this offset into an address.
    const auto start = reinterpret_cast<ElfW(Addr)>(own_start);
    const char* folders = own_start + (strings < start ? strings : strings - start) + run_path->d_un.d_val;
    return *folders == '/' ? folders : CROOKED_LIBDIR;
}

bool is_absent(const char* path) {
    return access(path, F_OK) != 0 && errno == ENOENT;
}

// This really opens the file, because access(2) does not ask AppArmor.
bool is_read_denied(const char* path) {
    const int file = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
    if (file < 0) return errno == EACCES || errno == EPERM;
    close(file);
    return false;
}

// A user who runs a program with file capabilities controls it as much as one who runs a set-id program.
bool has_file_capabilities() {
    if (getauxval(AT_SECURE) == 0 || getauxval(AT_UID) == 0) return false;
    __user_cap_header_struct header{_LINUX_CAPABILITY_VERSION_3, 0};
    std::array<__user_cap_data_struct, 2> held{};
    return syscall(SYS_capget, &header, held.data()) != 0 || (held[0].permitted | held[1].permitted) != 0;
}

// Looks for the line that `start` begins. This is far quicker than getpwnam(3), which parses every line.
Glance glance_at_line(int file, const char* start) {
    constexpr std::size_t piece = 64U << 10U;
    constexpr std::size_t overlap = 128;  // it holds `start` and the beginning of the field
    auto* text = static_cast<char*>(std::malloc(piece + 2));
    if (text == nullptr) return Glance::absent;
    Glance glance = Glance::absent;
    for (off_t offset = 0; glance != Glance::enrolled; offset += piece - overlap) {
        const ssize_t got = pread(file, text + 1, piece, offset);
        if (got <= 0) break;
        text[0] = offset == 0 ? '\n' : ' ';
        text[got + 1] = '\0';
        if (const char* line = std::strstr(text, start)) {
            const char* field = line + std::strlen(start);
            const bool is_marked = std::strncmp(field + std::strspn(field, "!"), "*crooked", 8) == 0;
            glance = is_marked ? Glance::enrolled : Glance::other;
            if (line < text + piece - overlap) break;  // otherwise the piece may have cut the field short
        }
    }
    explicit_bzero(text, piece + 2);
    std::free(text);
    return glance;
}

Glance glance_at_file(const char* path, const char* user) {
    std::array<char, 64> start{};
    static_cast<void>(std::snprintf(start.data(), start.size(), "\n%s:", user));
    const int file = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
    if (file < 0) return Glance::absent;
    const Glance glance = glance_at_line(file, start.data());
    close(file);
    return glance;
}

}  // namespace

InstalledFile::InstalledFile(Name name) {
    const char* folders = library_folders();
    const char* file = name == Name::library  ? "libcrooked.so.1"
                       : name == Name::worker ? CROOKED_LIBEXECDIR_FROM_LIBDIR "/crookedd"
                                              : CROOKED_SBINDIR_FROM_LIBDIR "/crooked-chkpwd";
    if (asprintf(&path_, "%.*s/%s", static_cast<int>(std::strcspn(folders, ":")), folders, file) < 0) {
        path_ = nullptr;
    }
}

InstalledFile::~InstalledFile() {
    std::free(path_);
}

bool InstalledFile::is_missing() const {
    return path_ != nullptr && is_absent(path_);
}

bool has_no_store() {
    return is_absent("/etc/crooked/current") && is_absent("/etc/crooked/protected");
}

bool may_read_store() {
    return !is_read_denied("/etc/shadow") && !is_read_denied("/etc/crooked");
}

Glance glance_at(const char* user) {
    std::array<char, 64> text{};
    if (std::strchr(user, '/') == nullptr &&
        std::snprintf(text.data(), text.size(), "/etc/crooked/users/%s", user) > 0 &&
        faccessat(AT_FDCWD, text.data(), F_OK, AT_EACCESS) == 0) {
        return Glance::enrolled;
    }
    return glance_at_file("/etc/shadow", user);
}

bool seems_local(const char* user) {
    return glance_at_file("/etc/passwd", user) != Glance::absent;
}

// The auxiliary vector keeps the ids that the program started with, even after the program has changed them.
bool is_set_id() {
    return getauxval(AT_UID) != getauxval(AT_EUID) || getauxval(AT_GID) != getauxval(AT_EGID) ||
           getuid() != geteuid() || getgid() != getegid() || has_file_capabilities();
}

uid_t invoking_uid() {
    return getuid() != 0 ? getuid() : static_cast<uid_t>(getauxval(AT_UID));
}

uid_t uid_of_queue() {
    return geteuid() == 0 ? invoking_uid() : geteuid();
}

}  // namespace crooked::pam
