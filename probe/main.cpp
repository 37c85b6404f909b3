// crooked-probe: asks the real libpam whether it loads a module for a service. pam_start loads every module
// of the service and runs none, so faillock and the audit log see nothing. Their constructors do run, and
// libxcrypt's among them, so the privileges go first.
#include <dlfcn.h>
#include <fcntl.h>
#include <grp.h>
#include <linux/capability.h>
#include <security/pam_appl.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <syslog.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <initializer_list>

#include "stack/probe_protocol.h"

namespace {

using namespace crooked;

bool drop_privileges() {
    constexpr uid_t nobody = 65534;
    if (getuid() == 0 || geteuid() == 0) {
        if (geteuid() != 0 && seteuid(0) != 0) return false;
        const bool no_groups = getgroups(0, nullptr) == 0 || setgroups(0, nullptr) == 0;
        // EINVAL: a user namespace that maps only root, which then keeps its id and loses its capabilities.
        if ((setresgid(nobody, nobody, nobody) != 0 || !no_groups ||
             setresuid(nobody, nobody, nobody) != 0) &&
            errno != EINVAL) {
            return false;
        }
    }
    __user_cap_header_struct header{_LINUX_CAPABILITY_VERSION_3, 0};
    std::array<__user_cap_data_struct, 2> held{};
    const std::array<__user_cap_data_struct, 2> none{};
    return (getgid() == getegid() || setresgid(getgid(), getgid(), getgid()) == 0) &&
           (getuid() == geteuid() || setresuid(getuid(), getuid(), getuid()) == 0) &&
           syscall(SYS_capget, &header, held.data()) == 0 &&
           ((held[0].permitted | held[1].permitted) == 0 || syscall(SYS_capset, &header, none.data()) == 0) &&
           prctl(PR_SET_DUMPABLE, 0L, 0L, 0L, 0L) == 0 && prctl(PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L) == 0;
}

// Leaves without running the modules' destructors.
[[noreturn]] void answer(char verdict, const char* cause) {
    std::array<char, probe::packet_limit> packet{};
    const bool sent = std::snprintf(packet.data(), packet.size(), "%c%s", verdict, cause) > 0 &&
                      send(STDIN_FILENO, packet.data(), std::strlen(packet.data()), MSG_NOSIGNAL) > 0;
    _exit(sent ? 0 : 1);
}

int refuse_to_talk(int /*count*/, const pam_message** /*messages*/, pam_response** /*replies*/,
                   void* /*data*/) {
    return PAM_CONV_ERR;
}

}  // namespace

int main(int argc, char** argv) {
    if (argc != 3 || isatty(STDIN_FILENO) == 1) {
        static_cast<void>(
            std::fputs("crooked-probe is started by libcrooked; use crooked-passwd --check\n", stderr));
        return 2;
    }
    // The caller waits for this process, whatever a module does while it loads, so Ctrl-Z must not stop it.
    sigset_t stops{};
    for (const int stop : {SIGTSTP, SIGTTIN, SIGTTOU}) sigaddset(&stops, stop);
    if (std::signal(SIGALRM, SIG_DFL) == SIG_ERR || sigprocmask(SIG_SETMASK, &stops, nullptr) != 0) return 1;
    constexpr unsigned patience_seconds = 30;
    alarm(patience_seconds);

    // What a module prints must not pass for the answer. An image being built may have no /dev/null.
    const int nowhere = open("/", O_PATH | O_CLOEXEC);
    if (nowhere < 0 || dup2(nowhere, STDOUT_FILENO) < 0 || dup2(nowhere, STDERR_FILENO) < 0 || setsid() < 0 ||
        syscall(SYS_close_range, STDERR_FILENO + 1, ~0U, 0) != 0 || !drop_privileges()) {
        answer(probe::broken, "crooked-probe cannot give up its privileges");
    }
    setlogmask(LOG_MASK(LOG_EMERG));  // a mask of 0 would change nothing

    const pam_conv conversation{refuse_to_talk, nullptr};
    pam_handle_t* handle = nullptr;
    const bool started = pam_start(argv[1], nullptr, &conversation, &handle) == PAM_SUCCESS;
    void* const loaded = started ? dlopen(argv[2], RTLD_NOW | RTLD_NOLOAD) : nullptr;
    void* const module = loaded != nullptr ? loaded : dlopen(argv[2], RTLD_NOW);
    if (module == nullptr) answer(probe::broken, dlerror());
    for (const char* entry : {"pam_sm_authenticate", "pam_sm_setcred", "pam_sm_chauthtok"}) {
        if (dlsym(module, entry) == nullptr) answer(probe::broken, dlerror());
    }
    answer(loaded != nullptr ? probe::loaded : probe::loadable, "");
}
