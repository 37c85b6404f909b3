#include "stack_setup/manager_program.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>

#include "base/error.h"
#include "base/file.h"

namespace crooked::tool {
namespace {

std::vector<char*> pointers_to(std::vector<std::string>& words) {
    std::vector<char*> pointers;
    pointers.reserve(words.size() + 1);
    for (std::string& word : words) pointers.push_back(word.data());
    pointers.push_back(nullptr);
    return pointers;
}

}  // namespace

std::optional<std::string> find_manager(std::string_view name) {
    for (const char* folder : {"/usr/sbin/", "/usr/bin/", "/sbin/", "/bin/"}) {
        if (std::string path = concat(folder, name); access(path.c_str(), X_OK) == 0) return path;
    }
    return std::nullopt;
}

ManagerResult run_manager(std::vector<std::string> command, std::vector<std::string> variables) {
    variables.insert(variables.end(),
                     {"PATH=/usr/sbin:/usr/bin:/sbin:/bin", "LC_ALL=C", "DEBIAN_FRONTEND=noninteractive"});
    const std::vector<char*> arguments = pointers_to(command);
    const std::vector<char*> environment = pointers_to(variables);
    const Descriptor input(open("/dev/null", O_RDONLY | O_CLOEXEC));
    const Descriptor output(memfd_create("output", MFD_CLOEXEC));
    const pid_t child = input && output ? fork() : -1;
    if (child < 0) fail_errno("cannot start ", command.front());
    if (child == 0) {
        umask(022);  // the tool's own would hide the stacks from screen lockers
        if (dup2(input.get(), STDIN_FILENO) >= 0 && dup2(output.get(), STDOUT_FILENO) >= 0 &&
            dup2(output.get(), STDERR_FILENO) >= 0) {
            execve(arguments.front(), arguments.data(), environment.data());
        }
        _exit(127);
    }
    int status = 0;
    if (TEMP_FAILURE_RETRY(waitpid(child, &status, 0)) != child) {
        fail_errno("cannot wait for ", command.front());
    }

    std::string said(static_cast<std::size_t>(std::max<off_t>(0, lseek(output.get(), 0, SEEK_END))), '\0');
    if (pread(output.get(), said.data(), said.size(), 0) != std::ssize(said)) {
        fail_errno("cannot read the output of ", command.front());
    }
    return {status == 0, std::move(said)};
}

void require_success(const std::vector<std::string>& command, const ManagerResult& result) {
    if (result.succeeded) return;
    std::string said = result.output.substr(0, result.output.find_last_not_of('\n') + 1);
    std::ranges::replace(said, '\n', ' ');
    fail(Fault::system, command.front(), " failed, so nothing was changed", said.empty() ? "" : ": ", said);
}

}  // namespace crooked::tool
