// Runs a command under a service manager's kind of filter. Usage: filtered kill|deny CALL COMMAND...
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstddef>
#include <map>
#include <string_view>

int main(int argc, char** argv) {
    const std::map<std::string_view, unsigned> calls{
        {"capset", SYS_capset},       {"landlock", SYS_landlock_create_ruleset},
        {"setresuid", SYS_setresuid}, {"setsid", SYS_setsid},
        {"signalfd", SYS_signalfd4},  {"socketpair", SYS_socketpair}};
    const auto call = argc > 3 ? calls.find(argv[2]) : calls.end();
    if (call == calls.end()) return 2;
    const unsigned action =
        std::string_view(argv[1]) == "kill" ? SECCOMP_RET_KILL_PROCESS : SECCOMP_RET_ERRNO | EPERM;
    std::array<sock_filter, 4> code{{BPF_STMT(BPF_LD | BPF_ABS, offsetof(seccomp_data, nr)),
                                     BPF_JUMP(BPF_JMP | BPF_JEQ, call->second, 0, 1),
                                     BPF_STMT(BPF_RET, action), BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW)}};
    const sock_fprog program{code.size(), code.data()};
    // Root needs no no_new_privs for it, so set-id programs work under root's.
    if (prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0) execvp(argv[3], &argv[3]);
    return 2;
}
