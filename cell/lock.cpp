#include "lock.h"

#include <fcntl.h>
#include <grp.h>
#include <link.h>
#include <linux/audit.h>
#include <linux/capability.h>
#include <linux/filter.h>
#include <linux/futex.h>
#include <linux/landlock.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <bit>
#include <cerrno>
#include <csignal>
#include <cstddef>
#include <cstdint>

extern "C" const ElfW(Ehdr) own_header __asm__("__ehdr_start");

namespace crooked::cell {
namespace {

// A call is allowed if (argument & mask) == value.
struct Rule {
    std::uint32_t call;
    std::uint32_t argument = 0;
    std::uint32_t mask = 0;
    std::uint32_t value = 0;
};

constexpr auto allowed = std::to_array<Rule>({
    {SYS_read},
    {SYS_write, 0, ~0U, STDIN_FILENO},  // the channel
    {SYS_exit_group},
    // Loading.
    {SYS_openat, 2, O_ACCMODE | O_CREAT | O_TRUNC, O_RDONLY},
    {SYS_pread64},
    {SYS_close},
    {SYS_statx},
#ifdef SYS_mmap2
    {SYS_fstat64},
    {SYS_fstatat64},
    {SYS_mmap2},
#else
    {SYS_fstat},
    {SYS_newfstatat},
    {SYS_mmap},
#endif
    // Its own memory. A futex that is not private could wake another process.
    {SYS_mprotect},
    {SYS_munmap},
    {SYS_madvise},
    {SYS_brk},
    {SYS_futex, 1, ~0U, FUTEX_WAKE_PRIVATE},
    // On some processors OpenSSL tries instructions, and catches SIGILL.
    {SYS_rt_sigaction},
    {SYS_rt_sigprocmask},
    {SYS_rt_sigreturn},
});

constexpr std::array readable{"/etc/ld.so.cache", "/lib",           "/lib64",           "/usr/lib",
                              "/usr/lib64",       "/usr/local/lib", "/usr/local/lib64", CROOKED_LIBRARY_DIRS};

}  // namespace

// No call is made without need, since a service's filter may kill for it.
Outcome drop_privileges(uid_t uid, gid_t gid) {
    Outcome outcome = Outcome::unavailable;
    if (getuid() == 0 || geteuid() == 0) {
        if (geteuid() != 0 && seteuid(0) != 0) return Outcome::failed;
        const bool changed =
            setresgid(gid, gid, gid) == 0 && setgroups(0, nullptr) == 0 && setresuid(uid, uid, uid) == 0;
        // A user namespace lacks the ids, or a service lacks the capabilities.
        if (!changed && errno != EINVAL && errno != EPERM) return Outcome::failed;
        outcome = changed ? Outcome::done : errno == EPERM ? Outcome::denied : Outcome::unavailable;
    }
    // This is where the helper's shadow group goes. execve has made the saved ids the effective ones.
    if (getgid() != getegid() && setresgid(getgid(), getgid(), getgid()) != 0) return Outcome::failed;
    if (getuid() != geteuid() && setresuid(getuid(), getuid(), getuid()) != 0) return Outcome::failed;

    __user_cap_header_struct header{_LINUX_CAPABILITY_VERSION_3, 0};
    std::array<__user_cap_data_struct, 2> held{};
    const std::array<__user_cap_data_struct, 2> none{};
    const bool has_any =
        syscall(SYS_capget, &header, held.data()) != 0 ||
        (held[0].permitted | held[1].permitted | held[0].inheritable | held[1].inheritable) != 0;
    if (has_any && syscall(SYS_capset, &header, none.data()) != 0) return Outcome::failed;
    // It must not outlive its keeper, even if that is killed.
    const bool sealed = prctl(PR_SET_PDEATHSIG, SIGKILL, 0L, 0L, 0L) == 0 &&
                        prctl(PR_SET_DUMPABLE, 0L, 0L, 0L, 0L) == 0 &&
                        prctl(PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L) == 0;
    return sealed ? outcome : Outcome::failed;
}

Outcome restrict_files() {
    const std::uint64_t handled = 2 * LANDLOCK_ACCESS_FS_MAKE_SYM - 1;  // every right of the first version
    const auto rules = static_cast<int>(syscall(SYS_landlock_create_ruleset, &handled, sizeof handled, 0));
    if (rules < 0) return errno == EOPNOTSUPP ? Outcome::unavailable : Outcome::failed;
    for (const char* path : readable) {
        const landlock_path_beneath_attr rule{LANDLOCK_ACCESS_FS_READ_FILE, open(path, O_PATH)};
        if (rule.parent_fd < 0 && (errno == ENOENT || errno == EACCES)) continue;
        if (rule.parent_fd < 0 ||
            syscall(SYS_landlock_add_rule, rules, LANDLOCK_RULE_PATH_BENEATH, &rule, 0) != 0) {
            return Outcome::failed;
        }
        close(rule.parent_fd);
    }
    return syscall(SYS_landlock_restrict_self, rules, 0) == 0 && close(rules) == 0 ? Outcome::done
                                                                                   : Outcome::failed;
}

Outcome restrict_system_calls() {
    constexpr bool little = std::endian::native == std::endian::little;
    constexpr std::uint32_t arguments = offsetof(seccomp_data, args) + (little ? 0 : 4);  // the low halves
    // Not a kill: when a newer glibc tries a newer call, it must fall back on the old one, not lock all out.
    constexpr sock_filter refuse = BPF_STMT(BPF_RET, SECCOMP_RET_ERRNO | ENOSYS);
    const std::uint32_t own_abi =
        own_header.e_machine | (sizeof(long) == 8 ? __AUDIT_ARCH_64BIT : 0) | (little ? __AUDIT_ARCH_LE : 0);

    std::array<sock_filter, 6 * allowed.size() + 4> code{
        {BPF_STMT(BPF_LD | BPF_ABS, offsetof(seccomp_data, arch)), BPF_JUMP(BPF_JMP | BPF_JEQ, own_abi, 1, 0),
         refuse}};
    sock_filter* next = &code[3];
    for (const Rule& rule : allowed) {
        *next++ = BPF_STMT(BPF_LD | BPF_ABS, offsetof(seccomp_data, nr));
        *next++ = BPF_JUMP(BPF_JMP | BPF_JEQ, rule.call, 0, 4);
        *next++ = BPF_STMT(BPF_LD | BPF_ABS, arguments + 8 * rule.argument);
        *next++ = BPF_STMT(BPF_ALU | BPF_AND, rule.mask);
        *next++ = BPF_JUMP(BPF_JMP | BPF_JEQ, rule.value, 0, 1);
        *next++ = BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW);
    }
    *next = refuse;
    const sock_fprog program{code.size(), code.data()};
    // Not seccomp(2), which service managers often filter.
    return prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program, 0L, 0L) == 0 ? Outcome::done
                                                                             : Outcome::failed;
}

}  // namespace crooked::cell
