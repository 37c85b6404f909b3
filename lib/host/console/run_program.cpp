// This file starts a program with fork and execve, and collects its output through a pipe.

#include "host/console/run_program.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>

#include "base/error.h"
#include "base/file.h"
#include "process/installed.h"

namespace crooked {
namespace {

// dup2 leaves close-on-exec set if the two numbers are equal, as they may be when our caller has closed `to`.
bool pass_on(const Descriptor& from, int to) {
    return dup2(from.get(), to) >= 0 && fcntl(to, F_SETFD, 0) == 0;
}

pid_t start_program(std::vector<std::string>& command, std::vector<std::string>& variables,
                    const Descriptor& output, StandardError errors) {
    const std::vector<char*> arguments = pointers_to(command);
    const std::vector<char*> environment = pointers_to(variables);
    const Descriptor nothing(open("/dev/null", O_RDWR | O_CLOEXEC));
    const pid_t child = nothing ? fork() : -1;
    if (child < 0) fail_errno("cannot start ", command.front());
    if (child > 0) return child;

    umask(022);  // the tool's own would hide the PAM stacks that a program writes from screen lockers
    if (pass_on(nothing, STDIN_FILENO) && pass_on(output, STDOUT_FILENO) &&
        pass_on(errors == StandardError::dropped ? nothing : output, STDERR_FILENO)) {
        execve(arguments.front(), arguments.data(), environment.data());
    }
    _exit(127);
}

}  // namespace

ProgramResult run_program(std::vector<std::string> command, StandardError errors,
                          std::vector<std::string> variables) {
    variables.insert(variables.end(), {"PATH=/usr/sbin:/usr/bin:/sbin:/bin", "LC_ALL=C"});
    std::array<int, 2> ends{};
    if (pipe2(ends.data(), O_CLOEXEC) != 0) fail_errno("cannot start ", command.at(0));
    const Descriptor from_child(ends[0]);
    const pid_t child = start_program(command, variables, Descriptor(ends[1]), errors);

    std::string output;
    std::array<char, 4096> piece{};
    for (ssize_t size = 0; (size = TEMP_FAILURE_RETRY(read(ends[0], piece.data(), piece.size()))) > 0;) {
        output.append(piece.data(), static_cast<std::size_t>(size));
    }
    int status = 0;
    const bool has_status = TEMP_FAILURE_RETRY(waitpid(child, &status, 0)) == child;
    return {has_status && status == 0, std::move(output)};
}

std::optional<std::string> output_of(std::vector<std::string> command) {
    ProgramResult result = run_program(std::move(command), StandardError::dropped);
    return result.succeeded ? std::optional(std::move(result.output)) : std::nullopt;
}

bool runs_systemd(const Site& site) {
    return site.root().empty() && access("/run/systemd/system", F_OK) == 0;
}

ProgramResult systemctl(std::vector<std::string> words) {
    words.insert(words.begin(),
                 access("/usr/bin/systemctl", X_OK) == 0 ? "/usr/bin/systemctl" : "/bin/systemctl");
    return run_program(std::move(words), StandardError::added_to_output);
}

}  // namespace crooked
