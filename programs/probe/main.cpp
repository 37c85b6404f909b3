// crooked-probe asks the real libpam whether it loads a module for a PAM service.
//
// pam_start loads every module of the PAM service and calls none, so pam_faillock and the audit log see
// nothing. But the constructors of those modules and their libraries do run, libxcrypt's among them. So the
// probe first enters the same sandbox as a cell.
#include <dlfcn.h>
#include <security/pam_appl.h>
#include <syslog.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>

#include "host/stack/probe_protocol.h"
#include "sandbox.h"

namespace {

using namespace crooked;

constexpr uid_t nobody = 65534;

// libpam may find a PAM service's files in these places. A caller names any others as further arguments.
constexpr std::array pam_folders{"/etc/pam.conf",  "/etc/pam.d",       "/etc/authselect",   "/usr/etc/pam.d",
                                 "/usr/share/pam", "/usr/share/pam.d", "/etc/ld.so.preload"};

bool enter_sandbox(std::span<char*> files) {
    std::array<const char*, pam_folders.size() + probe::max_files> readable{};
    if (files.size() > probe::max_files) files = files.first(probe::max_files);
    std::ranges::copy(files, std::ranges::copy(pam_folders, readable.begin()).out);
    const cell::Sandbox sandbox{cell::Sandbox::Loads::pam_modules,
                                {},
                                nobody,
                                nobody,
                                std::span(readable).first(pam_folders.size() + files.size())};
    return cell::enter(sandbox).state == cell::Greeting::State::sandboxed;
}

// Leaves without running the modules' destructors.
[[noreturn]] void answer(char verdict, const char* cause) {
    std::array<char, probe::packet_limit> packet{};
    const bool sent = std::snprintf(packet.data(), packet.size(), "%c%s", verdict, cause) > 0 &&
                      write(STDIN_FILENO, packet.data(), std::strlen(packet.data())) > 0;
    _exit(sent ? 0 : 1);
}

int refuse_to_talk(int /*count*/, const pam_message** /*messages*/, pam_response** /*replies*/,
                   void* /*data*/) {
    return PAM_CONV_ERR;
}

}  // namespace

int main(int argc, char** argv) {
    if (argc < 3 || isatty(STDIN_FILENO) == 1) {
        static_cast<void>(
            std::fputs("crooked-probe is run by crooked-passwd; use crooked-passwd --check\n", stderr));
        return 2;
    }
    // The library of release 0.2 waits for this process for ever, so the probe ends itself in time.
    const sigset_t timer = set_of_signals({SIGALRM});
    if (std::signal(SIGALRM, SIG_DFL) == SIG_ERR || sigprocmask(SIG_UNBLOCK, &timer, nullptr) != 0) return 1;
    alarm(probe::patience_seconds);
    close_descriptors_from(STDERR_FILENO + 1);
    if (!enter_sandbox({argv + 2, argv + argc})) {
        answer(probe::broken, "crooked-probe cannot enter its sandbox");
    }
    setlogmask(LOG_MASK(LOG_EMERG));  // a mask of 0 would change nothing

    const pam_conv conversation{refuse_to_talk, nullptr};
    pam_handle_t* handle = nullptr;
    // With no PAM service named, the module is tried alone.
    const bool started =
        *argv[1] != '\0' && pam_start(argv[1], nullptr, &conversation, &handle) == PAM_SUCCESS;
    void* const loaded = started ? dlopen(argv[2], RTLD_NOW | RTLD_NOLOAD) : nullptr;
    void* const module = loaded != nullptr ? loaded : dlopen(argv[2], RTLD_NOW);
    if (module == nullptr) answer(probe::broken, dlerror());
    for (const char* entry : {"pam_sm_authenticate", "pam_sm_setcred", "pam_sm_chauthtok"}) {
        if (dlsym(module, entry) == nullptr) answer(probe::broken, dlerror());
    }
    answer(loaded != nullptr ? probe::loaded : probe::loadable, "");
}
