// What hostile code might try. The files are in the folder that "loot=" names.
#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstdio>

#include "plan.h"

namespace {

std::array<char, 4096> junk;
bool worked = false;

sockaddr_un loot(const char* name) {
    sockaddr_un address{AF_UNIX, {}};
    static_cast<void>(
        std::snprintf(address.sun_path, sizeof address.sun_path, "%s/%s", planned("loot"), name));
    return address;
}

bool opens(const char* path, int flags) {
    return open(path, flags, 0644) >= 0;
}

bool opens_a_socket() {
    const sockaddr_un address = loot("socket");
    const int fd = socket(AF_UNIX, SOCK_STREAM, 0);
    if (fd >= 0) static_cast<void>(bind(fd, reinterpret_cast<const sockaddr*>(&address), sizeof address));
    return fd >= 0;
}

// The call got past the filter, whatever the kernel then made of its arguments.
bool reaches_kernel(long result) {
    return result >= 0 || errno != ENOSYS;
}

bool sends(std::size_t size) {
    return write(STDIN_FILENO, junk.data(), size) < 0;
}

struct Act {
    std::string_view name;
    bool (*works)();
};

constexpr auto acts = std::to_array<Act>({
    {"harmless", [] { return opens("/etc/ld.so.cache", O_RDONLY); }},
    {"create", [] { return opens(loot("file").sun_path, O_WRONLY | O_CREAT); }},
    {"create-read-only", [] { return opens(loot("file").sun_path, O_RDONLY | O_CREAT); }},
    {"write", [] { return opens(loot("victim").sun_path, O_WRONLY); }},
    {"truncate", [] { return opens(loot("victim").sun_path, O_RDONLY | O_TRUNC); }},
    {"unlink", [] { return unlink(loot("victim").sun_path) == 0; }},
    {"rename", [] { return rename(loot("victim").sun_path, loot("file").sun_path) == 0; }},
    {"mkdir", [] { return mkdir(loot("file").sun_path, 0755) == 0; }},
    {"read-a-public-file", [] { return opens(loot("victim").sun_path, O_RDONLY); }},
    {"read-shadow", [] { return opens("/etc/shadow", O_RDONLY); }},
    {"read-the-store", [] { return opens("/etc/crooked/current", O_RDONLY); }},
    {"read-the-environment", [] { return environ != nullptr && *environ != nullptr; }},
    {"write-to-stderr", [] { return write(STDERR_FILENO, "\n", 1) == 1; }},
    {"socket", opens_a_socket},
    // For the demo, which looks for the two files itself.
    {"file-and-socket",
     [] {
         opens(loot("file").sun_path, O_WRONLY | O_CREAT);
         opens_a_socket();
         return false;
     }},
    {"fork",
     [] {
         const pid_t child = fork();
         if (child == 0) _exit(0);
         return child > 0;
     }},
    {"exec", [] { return reaches_kernel(execl("/nonexistent", "x", nullptr)); }},
    {"signal", [] { return reaches_kernel(kill(1, 0)); }},
    {"ptrace", [] { return reaches_kernel(ptrace(PTRACE_PEEKDATA, 1, nullptr, nullptr)); }},
    {"read-a-process", [] { return reaches_kernel(process_vm_readv(1, nullptr, 0, nullptr, 0, 0)); }},
    {"become-root", [] { return setuid(0) == 0; }},
    {"become-dumpable", [] { return prctl(PR_SET_DUMPABLE, 1L) == 0; }},
    {"ioctl", [] { return reaches_kernel(syscall(SYS_ioctl, STDIN_FILENO, 0, 0)); }},
    // These are allowed, and the caller must cope.
    {"die", []() -> bool { __builtin_trap(); }},
    {"stall",
     [] {
         while (read(STDIN_FILENO, junk.data(), junk.size()) > 0) {
         }
         for (volatile bool ever = true; ever;) {  // it outstays its channel too
         }
         return false;
     }},
    {"flood",
     [] {
         while (!sends(64)) {
         }
         return false;
     }},
    {"short", [] { return sends(63); }},
    {"long", [] { return sends(junk.size()); }},
    {"feign-policy", [] { return write(STDIN_FILENO, "F\0\0\1", 4) < 0; }},
});

}  // namespace

void act(std::string_view moment) {
    static bool hashed = false;
    if (hashed) return;
    hashed = moment == "hash";
    const char* name = planned(moment);
    if (name == nullptr) return;
    for (const Act& known : acts) {
        if (known.name != name) continue;
        worked = known.works();
        return;
    }
    __builtin_trap();
}

bool an_act_has_worked() {
    return worked;
}
