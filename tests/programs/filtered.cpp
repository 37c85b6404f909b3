// Runs a command under a service manager's kind of filter. Usage: filtered kill|deny CALL COMMAND...
// The CALL "privileged" stands for the calls of systemd's group @privileged that a login could make.
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <cstddef>
#include <map>
#include <string_view>
#include <vector>

int main(int argc, char** argv) {
    const std::map<std::string_view, std::vector<unsigned>> calls{
        {"capset", {SYS_capset}},
        {"close_range", {SYS_close_range}},
        {"fsync", {SYS_fsync}},
        {"landlock", {SYS_landlock_create_ruleset}},
        {"privileged",
         {SYS_capset, SYS_chroot, SYS_fchown, SYS_fchownat, SYS_setfsuid, SYS_setgroups, SYS_setresuid,
          SYS_setreuid, SYS_setuid}},
        {"setresuid", {SYS_setresuid}},
        {"setsid", {SYS_setsid}},
        {"getppid", {SYS_getppid}},
        {"socketpair", {SYS_socketpair}}};
    const auto call = argc > 3 ? calls.find(argv[2]) : calls.end();
    if (call == calls.end()) return 2;
    const unsigned action =
        std::string_view(argv[1]) == "kill" ? SECCOMP_RET_KILL_PROCESS : SECCOMP_RET_ERRNO | EPERM;
    std::vector<sock_filter> code{BPF_STMT(BPF_LD | BPF_ABS, offsetof(seccomp_data, nr))};
    for (const unsigned number : call->second) {
        code.push_back(BPF_JUMP(BPF_JMP | BPF_JEQ, number, 0, 1));
        code.push_back(BPF_STMT(BPF_RET, action));
    }
    code.push_back(BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW));
    const sock_fprog program{static_cast<unsigned short>(code.size()), code.data()};
    // Root needs no no_new_privs for it, so set-id programs work under root's.
    if (prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0) execvp(argv[3], &argv[3]);
    return 2;
}
