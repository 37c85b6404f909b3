// This file builds the sandbox in three steps: it drops privileges, restricts file access with Landlock, and
// installs a seccomp allow-list.

#include "sandbox.h"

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

#include <algorithm>
#include <array>
#include <bit>
#include <cerrno>
#include <csignal>
#include <cstddef>
#include <cstdint>

extern "C" const ElfW(Ehdr) own_header __asm__("__ehdr_start");

namespace crooked::cell {
namespace {

// After `failed`, errno has the cause.
enum class [[nodiscard]] Outcome{done, unavailable, denied, failed};

// A call is allowed if (argument & mask) == value. No call may have two rules.
struct Rule {
    std::uint32_t call;
    std::uint32_t argument = 0;
    std::uint32_t mask = 0;
    std::uint32_t value = 0;
};

constexpr auto allowed_to_all = std::to_array<Rule>({
    {SYS_read},
    {SYS_write, 0, ~0U, STDIN_FILENO},  // the channel
    {SYS_exit_group},
    // The dynamic loader needs these.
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
    // These manage the process's own memory. A futex that is not private could wake another process.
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

// The constructors of other people's PAM modules and their libraries look around more. None of these calls
// changes anything outside the process.
constexpr auto allowed_to_pam_modules = std::to_array<Rule>({
    {SYS_lseek},
    {SYS_getdents64},
    {SYS_faccessat},
    {SYS_readlinkat},
    {SYS_getrandom},
    {SYS_getpid},
    {SYS_gettid},
    {SYS_uname},
    {SYS_sysinfo},
    {SYS_mremap},
    {SYS_sigaltstack},
    {SYS_sched_getaffinity},
#ifdef SYS_getuid32
    {SYS_getuid32},
    {SYS_geteuid32},
    {SYS_getgid32},
    {SYS_getegid32},
#else
    {SYS_getuid},
    {SYS_geteuid},
    {SYS_getgid},
    {SYS_getegid},
    {SYS_clock_gettime},
#endif
});

constexpr std::array library_folders{
    "/etc/ld.so.cache", "/lib",           "/lib64",           "/usr/lib",
    "/usr/lib64",       "/usr/local/lib", "/usr/local/lib64", CROOKED_LIBRARY_DIRS};

bool drop_capabilities(bool keeps_bpf) {
    __user_cap_header_struct header{_LINUX_CAPABILITY_VERSION_3, 0};
    std::array<__user_cap_data_struct, 2> kept{};
    if (keeps_bpf) kept[1].effective = kept[1].permitted = CAP_TO_MASK(CAP_BPF);
    return syscall(SYS_capset, &header, kept.data()) == 0;
}

// `unavailable` means that the process is not root, or that its user namespace lacks the ids. `denied` means
// that root may not take them. Everything else is dropped even then. No call is made without need, since a
// service manager's filter may kill the process for it.
Outcome drop_privileges(uid_t uid, gid_t gid, Allowance allowance) {
    if (allowance == Allowance::exceeded && prctl(PR_SET_KEEPCAPS, 1L, 0L, 0L, 0L) != 0) {
        return Outcome::failed;
    }
    Outcome outcome = Outcome::unavailable;
    if (getuid() == 0 || geteuid() == 0) {
        if (geteuid() != 0 && seteuid(0) != 0) return Outcome::failed;
        const bool changed =
            setresgid(gid, gid, gid) == 0 && setgroups(0, nullptr) == 0 && setresuid(uid, uid, uid) == 0;
        // A user namespace lacks the ids, or the calling program lacks the capabilities.
        if (!changed && errno != EINVAL && errno != EPERM) return Outcome::failed;
        outcome = changed ? Outcome::done : errno == EPERM ? Outcome::denied : Outcome::unavailable;
    }
    // The set-id helper's cells lose the shadow group here. execve has made the saved ids equal to the
    // effective ones.
    if (getgid() != getegid() && setresgid(getgid(), getgid(), getgid()) != 0) return Outcome::failed;
    if (getuid() != geteuid() && setresuid(getuid(), getuid(), getuid()) != 0) return Outcome::failed;

    __user_cap_header_struct header{_LINUX_CAPABILITY_VERSION_3, 0};
    std::array<__user_cap_data_struct, 2> held{};
    const bool has_any =
        syscall(SYS_capget, &header, held.data()) != 0 ||
        (held[0].permitted | held[1].permitted | held[0].inheritable | held[1].inheritable) != 0;
    if (has_any && !drop_capabilities(allowance == Allowance::exceeded)) return Outcome::failed;
    // The process must not outlive its parent, even one that is killed. A change of ids has cleared that
    // setting.
    const bool sealed = prctl(PR_SET_PDEATHSIG, SIGKILL, 0L, 0L, 0L) == 0 &&
                        prctl(PR_SET_DUMPABLE, 0L, 0L, 0L, 0L) == 0 &&
                        prctl(PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L) == 0;
    return sealed ? outcome : Outcome::failed;
}

bool allow_reading(int rules, const char* path) {
    const landlock_path_beneath_attr rule{LANDLOCK_ACCESS_FS_READ_FILE, open(path, O_PATH)};
    if (rule.parent_fd < 0) return errno == ENOENT || errno == EACCES || errno == ENOTDIR;
    return syscall(SYS_landlock_add_rule, rules, LANDLOCK_RULE_PATH_BENEATH, &rule, 0) == 0 &&
           close(rule.parent_fd) == 0;
}

// Uses Landlock to let the process read only the system's libraries and `also_readable`.
Outcome restrict_files(std::span<const char* const> also_readable) {
    const std::uint64_t handled =
        2 * LANDLOCK_ACCESS_FS_MAKE_SYM - 1;  // every right of Landlock's first version
    const auto rules = static_cast<int>(syscall(SYS_landlock_create_ruleset, &handled, sizeof handled, 0));
    if (rules < 0) return errno == EOPNOTSUPP ? Outcome::unavailable : Outcome::failed;
    const auto allow = [&](const char* path) { return allow_reading(rules, path); };
    const bool restricted = std::ranges::all_of(library_folders, allow) &&
                            std::ranges::all_of(also_readable, allow) &&
                            syscall(SYS_landlock_restrict_self, rules, 0) == 0 && close(rules) == 0;
    return restricted ? Outcome::done : Outcome::failed;
}

// Uses seccomp to make every system call fail that the tables above do not allow.
Outcome restrict_system_calls(const Sandbox& sandbox) {
    constexpr bool little = std::endian::native == std::endian::little;
    constexpr std::uint32_t arguments = offsetof(seccomp_data, args) + (little ? 0 : 4);  // the low halves
    // Other calls fail and do not kill, so that a newer glibc that tries a newer call falls back on the old
    // one.
    constexpr sock_filter refuse = BPF_STMT(BPF_RET, SECCOMP_RET_ERRNO | ENOSYS);
    const std::uint32_t own_abi =
        own_header.e_machine | (sizeof(long) == 8 ? __AUDIT_ARCH_64BIT : 0) | (little ? __AUDIT_ARCH_LE : 0);

    constexpr sock_filter allow = BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW);
    std::array<sock_filter, 6 * (allowed_to_all.size() + allowed_to_pam_modules.size()) + 7> code{
        {BPF_STMT(BPF_LD | BPF_ABS, offsetof(seccomp_data, arch)), BPF_JUMP(BPF_JMP | BPF_JEQ, own_abi, 1, 0),
         refuse, BPF_STMT(BPF_LD | BPF_ABS, offsetof(seccomp_data, nr))}};
    sock_filter* next = &code[4];
    // The kernel compiles the filter and tries it on every call's number, for each cell, so it is kept short.
    const auto add = [&](const Rule& rule) {
        const std::uint8_t size = rule.mask == 0 ? 1 : 5;
        *next++ = BPF_JUMP(BPF_JMP | BPF_JEQ, rule.call, 0, size);
        if (rule.mask != 0) {
            *next++ = BPF_STMT(BPF_LD | BPF_ABS, arguments + 8 * rule.argument);
            *next++ = BPF_STMT(BPF_ALU | BPF_AND, rule.mask);
            *next++ = BPF_JUMP(BPF_JMP | BPF_JEQ, rule.value, 1, 0);
            *next++ = refuse;
        }
        *next++ = allow;
    };
    std::ranges::for_each(allowed_to_all, add);
    if (sandbox.loads == Sandbox::Loads::pam_modules) std::ranges::for_each(allowed_to_pam_modules, add);
    // A process that has given up all its capabilities can do nothing more with this call.
    if (sandbox.mode.allowance == Allowance::exceeded) add({SYS_capset});
    *next++ = refuse;
    const sock_fprog program{static_cast<unsigned short>(next - code.data()), code.data()};
    // prctl is used because service managers often filter seccomp(2).
    return prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program, 0L, 0L) == 0 ? Outcome::done
                                                                             : Outcome::failed;
}

}  // namespace

Greeting enter(const Sandbox& sandbox) {
    close(STDOUT_FILENO);
    close(STDERR_FILENO);
    if (setsid() < 0) return refusal(errno);  // this leaves no terminal to write to
    const Outcome user = drop_privileges(sandbox.uid, sandbox.gid, sandbox.mode.allowance);
    if (user == Outcome::failed) return refusal(errno);
    const Outcome files = sandbox.mode.landlock == Landlock::tried ? restrict_files(sandbox.also_readable)
                                                                   : Outcome::unavailable;
    // A policy may forbid Landlock. A resource limit may not, since the person at the prompt can set one.
    if (files == Outcome::failed && !is_refusal_by_policy(errno)) return refusal(errno);
    // Root can read shadow even with no capability, so a root that is denied another uid needs Landlock. The
    // root of a user namespace that has no other uid must work without it, and is normally an ordinary user
    // outside.
    if (user == Outcome::denied && files != Outcome::done) return refusal(EPERM);
    if (restrict_system_calls(sandbox) != Outcome::done) return refusal(errno);
    if (sandbox.mode.allowance == Allowance::exceeded && !drop_capabilities(false)) {
        return refusal(errno);
    }
    return {Greeting::State::sandboxed, files == Outcome::done, user == Outcome::done};
}

}  // namespace crooked::cell
