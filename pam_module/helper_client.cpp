#include "helper_client.h"

#include <fcntl.h>
#include <sched.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>

#include "base/error.h"
#include "cells/process.h"
#include "helper_protocol.h"

// glibc's other name for clone(2). Sanitizers wrap the usual one, and take every call of it for a fork.
extern "C" int bare_clone(int (*start)(void*), void* stack, int flags, void* data, ...) __asm__("__clone");

namespace crooked::pam {
namespace {

using helper::Reply;

struct Pipe {
    Pipe() {
        std::array<int, 2> ends{};
        if (pipe2(ends.data(), O_CLOEXEC | O_NONBLOCK) != 0) fail_errno("cannot make a pipe for the helper");
        // A host may have closed 0, 1 or 2, and the child is about to overwrite those.
        const Descriptor low_read(ends[0]);
        const Descriptor low_write(ends[1]);
        read_end = Descriptor(fcntl(ends[0], F_DUPFD_CLOEXEC, 3));
        write_end = Descriptor(fcntl(ends[1], F_DUPFD_CLOEXEC, 3));
        if (!read_end || !write_end) fail_errno("cannot make a pipe for the helper");
    }
    Descriptor read_end;
    Descriptor write_end;
};

// A host may reap every child, or take any SIGCHLD for its own worker's. As with a cell, its child is a
// keeper with no exit signal, and the helper is the keeper's child. Both borrow the memory of this thread,
// which waits meanwhile, so they make bare system calls only.
struct Launch {
    std::array<char*, 2> arguments;
    int input;
    int output;
    void* helper_stack;  // its top
};

constexpr int no_status = 255;

[[gnu::no_sanitize_address, gnu::no_sanitize_thread]] int become_helper(void* arguments) {
    char* environment = nullptr;
    syscall(SYS_execve, *static_cast<char**>(arguments), arguments, &environment);
    return no_status;
}

[[gnu::no_sanitize_address, gnu::no_sanitize_thread]] int keep_helper(void* data) {
    auto* launch = static_cast<Launch*>(data);
    const std::array<std::uint64_t, 8> default_action{};
    syscall(SYS_rt_sigaction, SIGCHLD, &default_action, nullptr, _NSIG / 8);
    // The helper goes by the real uid, which under su is still the user's.
    if (geteuid() == 0 && getuid() != 0 && syscall(SYS_setuid, 0) != 0) return no_status;
    if (syscall(SYS_dup3, launch->input, STDIN_FILENO, 0) < 0) return no_status;
    if (syscall(SYS_dup3, launch->output, STDOUT_FILENO, 0) < 0) return no_status;
    syscall(SYS_close_range, STDERR_FILENO, ~0U, 0);
    syscall(SYS_openat, AT_FDCWD, "/dev/null", O_WRONLY);  // standard error
    const pid_t helper =
        bare_clone(become_helper, launch->helper_stack, CLONE_VM | CLONE_VFORK | SIGCHLD, &launch->arguments);
    int status = 0;
    if (helper < 0 || syscall(SYS_wait4, helper, &status, 0, nullptr) != helper) return no_status;
    return WIFEXITED(status) ? WEXITSTATUS(status) : no_status;
}

// The helper's exit status. Nothing if a host that waits even for hidden children has taken it.
std::optional<int> run_helper(std::string& path, const Pipe& request, const Pipe& reply) {
    constexpr std::size_t stack_size = 16384;
    std::vector<std::byte> stacks(2 * stack_size);
    Launch launch{{path.data(), nullptr}, request.read_end.get(), reply.write_end.get(), &stacks[stack_size]};
    // None of the host's handlers may run in the keeper.
    sigset_t all{};
    sigset_t before{};
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    const pid_t keeper =
        bare_clone(keep_helper, stacks.data() + stacks.size(), CLONE_VM | CLONE_VFORK, &launch);
    pthread_sigmask(SIG_SETMASK, &before, nullptr);  // it leaves errno alone
    if (keeper < 0) fail_errno("cannot start ", path);

    int status = 0;
    if (TEMP_FAILURE_RETRY(syscall(SYS_wait4, keeper, &status, __WALL, nullptr)) == keeper) {
        return WIFEXITED(status) ? WEXITSTATUS(status) : no_status;
    }
    if (errno != ECHILD) fail_errno("cannot wait for ", path);
    return std::nullopt;
}

// Nothing here waits for the end of a pipe, which a child of another thread could hold open for ever: the
// request is written before the helper starts, and the reply is read after it has ended.
Reply ask_helper(const Call& call, std::string_view verb, const std::string& user,
                 std::string_view password) {
    std::string path = cell::beside_library(CROOKED_HELPER_FROM_LIBDIR);
    const Pipe request;
    const Pipe reply;
    const Secret text =
        helper::format_request({verb, user, password, call.item(PAM_SERVICE), call.item(PAM_RHOST)});
    if (write(request.write_end.get(), text.c_str(), text.size()) != static_cast<ssize_t>(text.size())) {
        fail_errno("cannot write to the helper");
    }
    const std::optional<int> status = run_helper(path, request, reply);

    std::array<char, helper::max_message_size> buffer{};
    const ssize_t size = read(reply.read_end.get(), buffer.data(), buffer.size() - 1);
    if (size <= 0) fail(Fault::system, path, " gave no answer; check that it is installed");
    const auto answer = static_cast<Reply>(buffer[0] - '0');
    if (status && *status != static_cast<int>(answer)) {
        fail(Fault::system, path, " did not end as it said it would");
    }
    if (answer == Reply::refused || answer == Reply::failed) fail(Fault::system, "helper: ", &buffer[1]);
    return answer;
}

// A process that may read shadow finds the store closed only under a policy such as AppArmor's.
template <typename Look>
auto unless_confined(const Site& site, const Look& look) -> std::optional<decltype(look())> {
    try {
        return look();
    } catch (const Error& error) {
        if (!site.is_system() || error.fault() != Fault::denied) throw;
        return std::nullopt;
    }
}

}  // namespace

bool has_no_store(const Site& site) {
    const auto is_missing = [&](std::string_view name) {
        return access(site.in_store(name).c_str(), F_OK) != 0 && errno == ENOENT;
    };
    return is_missing("current") && is_missing("protected");
}

Finding find_judge(const Call& call, const Site& site, const std::string& user) {
    const Judge judge = unless_confined(site, [&] { return judge_of(site, user); }).value_or(Judge::helper);
    if (judge != Judge::helper) return {judge, Access::direct};
    const Reply reply =
        has_no_store(site) ? Reply::not_enrolled : ask_helper(call, helper::verb_status, user, {});
    if (reply == Reply::not_enrolled) return {Judge::others, Access::by_helper};
    return {reply == Reply::guarded ? Judge::guard : Judge::record, Access::by_helper};
}

Check verify_by(Access access, const Call& call, const Site& site, const std::string& user,
                const Secret& password) {
    if (access == Access::direct) {
        if (auto check = unless_confined(site, [&] { return verify(site, user, password); })) {
            return std::move(*check);
        }
    }
    call.debug("the store is closed to this process; asking the helper");
    const Reply reply = ask_helper(call, helper::verb_verify, user, password.reveal());
    Check check;
    if (reply == Reply::right) check.verdict = Verdict::right;
    if (reply == Reply::not_enrolled) check.verdict = Verdict::not_enrolled;
    return check;
}

}  // namespace crooked::pam
