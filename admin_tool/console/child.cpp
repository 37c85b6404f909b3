#include "console/child.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>

#include "base/error.h"
#include "base/file.h"

namespace crooked {
namespace {

std::vector<char*> pointers_to(std::vector<std::string>& words) {
    std::vector<char*> pointers;
    pointers.reserve(words.size() + 1);
    for (std::string& word : words) pointers.push_back(word.data());
    pointers.push_back(nullptr);
    return pointers;
}

std::optional<pid_t> start(std::vector<std::string>& command, const Descriptor& output) {
    std::vector<std::string> environment{"PATH=/usr/sbin:/usr/bin:/sbin:/bin", "LC_ALL=C"};
    const auto arguments = pointers_to(command);
    const auto variables = pointers_to(environment);
    posix_spawn_file_actions_t actions{};
    if (posix_spawn_file_actions_init(&actions) != 0) return std::nullopt;
    pid_t child = 0;
    const bool started =
        posix_spawn_file_actions_adddup2(&actions, output.get(), STDOUT_FILENO) == 0 &&
        posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0) == 0 &&
        posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0) == 0 &&
        posix_spawn(&child, arguments[0], &actions, nullptr, arguments.data(), variables.data()) == 0;
    posix_spawn_file_actions_destroy(&actions);
    return started ? std::optional(child) : std::nullopt;
}

}  // namespace

std::optional<std::string> output_of(std::vector<std::string> command) {
    std::array<int, 2> ends{};
    if (pipe2(ends.data(), O_CLOEXEC) != 0) fail_errno("cannot start ", command.at(0));
    const Descriptor from_child(ends[0]);
    const auto child = start(command, Descriptor(ends[1]));
    if (!child) return std::nullopt;

    std::string output;
    std::array<char, 4096> piece{};
    for (ssize_t size = 0; (size = TEMP_FAILURE_RETRY(read(ends[0], piece.data(), piece.size()))) > 0;) {
        output.append(piece.data(), static_cast<std::size_t>(size));
    }
    int status = 0;
    if (TEMP_FAILURE_RETRY(waitpid(*child, &status, 0)) != *child || status != 0) return std::nullopt;
    return output;
}

}  // namespace crooked
