// As with a cell, the host's child is a keeper with no exit signal, and the program is the keeper's child.
// The keeper borrows the memory of this thread, which waits meanwhile, so both make bare system calls only.
#include "cells/keeper.h"

#include <fcntl.h>
#include <sched.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>

#include "base/error.h"

namespace crooked {
namespace {

struct Launch {
    char** arguments;
    int input;
    int output;
    void* program_stack;  // its top
};

constexpr int no_status = 255;

[[gnu::no_sanitize_address, gnu::no_sanitize_thread]] int become_program(void* arguments) {
    char* environment = nullptr;
    syscall(SYS_execve, *static_cast<char**>(arguments), arguments, &environment);
    return no_status;
}

[[gnu::no_sanitize_address, gnu::no_sanitize_thread]] int keep(void* data) {
    const auto* launch = static_cast<Launch*>(data);
    const std::array<std::uint64_t, 8> default_action{};
    syscall(SYS_rt_sigaction, SIGCHLD, &default_action, nullptr, _NSIG / 8);
    // The helper goes by the real uid, which under su is still the user's.
    if (geteuid() == 0 && getuid() != 0 && syscall(SYS_setuid, 0) != 0) return no_status;
    if (syscall(SYS_dup3, launch->input, STDIN_FILENO, 0) < 0) return no_status;
    if (syscall(SYS_dup3, launch->output, STDOUT_FILENO, 0) < 0) return no_status;
    // A kernel without this call must not lock anyone out. No foreign code runs before it is made again.
    syscall(SYS_close_range, STDERR_FILENO, ~0U, 0);
    syscall(SYS_openat, AT_FDCWD, "/dev/null", O_WRONLY);  // standard error
    // With a copy of the memory: if the keeper is killed, the host goes on and frees the program's path.
    const pid_t program = bare_clone(become_program, launch->program_stack, SIGCHLD, launch->arguments);
    int status = 0;
    if (program < 0 || syscall(SYS_wait4, program, &status, 0, nullptr) != program) return no_status;
    return WIFEXITED(status) ? WEXITSTATUS(status) : no_status;
}

}  // namespace

std::optional<int> run_hidden(std::vector<std::string> command, const Descriptor& input,
                              const Descriptor& output) {
    std::vector<char*> arguments(command.size() + 1);
    for (std::size_t i = 0; i < command.size(); ++i) arguments[i] = command[i].data();
    // A host may have closed 0, 1 or 2, and the keeper is about to overwrite those.
    const Descriptor high_input(fcntl(input.get(), F_DUPFD_CLOEXEC, 3));
    const Descriptor high_output(fcntl(output.get(), F_DUPFD_CLOEXEC, 3));
    if (!high_input || !high_output) fail_errno("cannot start ", command.front());
    constexpr std::size_t stack_size = 16384;
    std::vector<std::byte> stacks(2 * stack_size);
    Launch launch{arguments.data(), high_input.get(), high_output.get(), &stacks[stack_size]};

    // None of the host's handlers may run in the keeper.
    sigset_t all{};
    sigset_t before{};
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    const pid_t keeper = bare_clone(keep, stacks.data() + stacks.size(), CLONE_VM | CLONE_VFORK, &launch);
    pthread_sigmask(SIG_SETMASK, &before, nullptr);  // it leaves errno alone
    if (keeper < 0) fail_errno("cannot start ", command.front());

    int status = 0;
    if (TEMP_FAILURE_RETRY(syscall(SYS_wait4, keeper, &status, __WALL, nullptr)) == keeper) {
        return WIFEXITED(status) ? WEXITSTATUS(status) : no_status;
    }
    if (errno != ECHILD) fail_errno("cannot wait for ", command.front());
    return std::nullopt;
}

}  // namespace crooked
