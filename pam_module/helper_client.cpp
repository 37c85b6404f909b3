#include "helper_client.h"

#include <fcntl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>

#include "cells/process.h"
#include "helper_protocol.h"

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

// Runs between fork and exec in a host that may have threads, so it makes system calls only.
[[noreturn]] void become_helper(std::string& path, const Pipe& request, const Pipe& reply) {
    std::array<char*, 2> arguments{path.data(), nullptr};
    std::array<char*, 1> environment{nullptr};
    // The helper goes by the real uid, which under su is still the user's.
    const bool uid_is_set = geteuid() != 0 || getuid() == 0 || syscall(SYS_setuid, 0) == 0;
    if (uid_is_set && dup2(request.read_end.get(), STDIN_FILENO) >= 0 &&
        dup2(reply.write_end.get(), STDOUT_FILENO) >= 0) {
        close_range(STDERR_FILENO, ~0U, 0);
        open("/dev/null", O_WRONLY);  // standard error
        execve(path.c_str(), arguments.data(), environment.data());
    }
    _exit(static_cast<int>(Reply::failed));
}

// Nothing here waits for the end of a pipe, which a child of another thread could hold open for ever: the
// request is written before the helper starts, and the reply is read after it has ended.
Reply ask_helper(const helper::Request& question) {
    std::string path = cell::beside_library(CROOKED_HELPER_FROM_LIBDIR);
    const Pipe request;
    const Pipe reply;
    const Secret text = helper::format_request(question);
    if (write(request.write_end.get(), text.c_str(), text.size()) != static_cast<ssize_t>(text.size())) {
        fail_errno("cannot write to the helper");
    }
    const pid_t child = fork();
    if (child < 0) fail_errno("cannot start ", path);
    if (child == 0) become_helper(path, request, reply);

    int status = 0;
    const bool have_status = TEMP_FAILURE_RETRY(waitpid(child, &status, 0)) == child;
    // ECHILD: the helper has ended, and a host that ignores or reaps SIGCHLD took its status.
    if (!have_status && errno != ECHILD) fail_errno("cannot wait for ", path);

    std::array<char, helper::max_message_size> buffer{};
    const ssize_t size = read(reply.read_end.get(), buffer.data(), buffer.size() - 1);
    if (size <= 0) fail(Fault::system, path, " gave no answer; check that it is installed");
    const auto answer = static_cast<Reply>(buffer[0] - '0');
    if (have_status && (!WIFEXITED(status) || WEXITSTATUS(status) != static_cast<int>(answer))) {
        fail(Fault::system, path, " did not end as it said it would");
    }
    if (answer == Reply::refused || answer == Reply::failed) fail(Fault::system, "helper: ", &buffer[1]);
    return answer;
}

}  // namespace

bool has_no_store(const Site& site) {
    return access((site.store() + "/current").c_str(), F_OK) != 0 && errno == ENOENT;
}

Standing standing_by_any_means(const Site& site, const std::string& user) {
    try {
        return standing_of(site, user);
    } catch (const Error& error) {
        if (!needs_helper(site, error)) throw;
    }
    if (has_no_store(site)) return Standing::not_enrolled;
    return ask_helper({helper::verb_status, user, {}}) == Reply::not_enrolled ? Standing::not_enrolled
                                                                              : Standing::enrolled;
}

Verdict verify_by_helper(const std::string& user, const Secret& password) {
    const Reply reply = ask_helper({helper::verb_verify, user, password.reveal()});
    if (reply == Reply::not_enrolled) return Verdict::not_enrolled;
    return reply == Reply::right ? Verdict::right : Verdict::wrong;
}

}  // namespace crooked::pam
