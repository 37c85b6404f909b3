// This file starts programs for the rescue prompt. It resets their signals, and gives root's shell its
// terminal and environment.

#include "programs.h"

#include <fcntl.h>
#include <pwd.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <tuple>
#include <vector>

#include "base/error.h"
#include "host/console/run_program.h"
#include "process/installed.h"

// This program has one thread, so it can use functions that are not thread-safe.
// NOLINTBEGIN(concurrency-mt-unsafe)
namespace crooked::rescue {
namespace {

using Command = std::vector<std::string>;

void set_keyboard_signals(sighandler_t action) {
    for (const int number : {SIGINT, SIGQUIT, SIGTSTP, SIGTTOU}) std::ignore = signal(number, action);
}

// Returns only if the program cannot be run.
void become(Command command) {
    const std::vector<char*> arguments = pointers_to(command);
    set_keyboard_signals(SIG_DFL);
    execv(arguments[0], arguments.data());
    ignore_keyboard_signals();
}

struct Home {
    std::string directory = "/";
    std::string shell;
};

// This reads /etc/passwd directly, because no name service runs yet.
Home home_of(const std::string& user) {
    const std::unique_ptr<FILE, decltype([](FILE* open) { std::ignore = fclose(open); })> file(
        fopen("/etc/passwd", "re"));
    while (const passwd* entry = file ? fgetpwent(file.get()) : nullptr) {
        if (user == entry->pw_name) return {entry->pw_dir, entry->pw_shell};
    }
    return {};
}

void take_terminal(int terminal) {
    if (tcgetsid(terminal) == getsid(0)) return;
    std::ignore = setsid();
    std::ignore = ioctl(terminal, TIOCSCTTY, 1);
    std::ignore = fcntl(terminal, F_SETFL, 0);
    for (const int fd : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) std::ignore = dup2(terminal, fd);
}

}  // namespace

void ignore_keyboard_signals() {
    set_keyboard_signals(SIG_IGN);
}

void run_shell(const std::string& user, int terminal) {
    const Home home = home_of(user);
    // The shells are tried in the same order as sulogin tries them.
    Command shells;
    for (const char* variable : {"SUSHELL", "sushell"}) {
        if (const char* shell = getenv(variable)) shells.emplace_back(shell);
    }
    shells.insert(shells.end(), {home.shell, "/bin/sh"});
    const pid_t child = fork();
    if (child < 0) fail_errno("cannot start a process");
    if (child > 0) {
        std::ignore = TEMP_FAILURE_RETRY(waitpid(child, nullptr, 0));
        return;
    }
    take_terminal(terminal);
    setenv("HOME", chdir(home.directory.c_str()) == 0 ? home.directory.c_str() : "/", 1);
    setenv("USER", user.c_str(), 1);
    setenv("LOGNAME", user.c_str(), 1);
    for (const std::string& shell : shells) {
        setenv("SHELL", shell.c_str(), 1);
        become({shell});
    }
    perror("crooked-sulogin: cannot run /bin/sh");
    _exit(127);
}

Boot continue_boot() {
    const auto succeeds = [](Command words) {
        const ProgramResult result = systemctl(std::move(words));
        dprintf(STDERR_FILENO, "%s", result.output.c_str());
        return result.succeeded;
    };
    // If the default target is this very console, starting it would leave the terminal with nothing on it.
    const bool started = succeeds({"daemon-reload"}) &&
                         !succeeds({"--quiet", "is-active", "default.target"}) &&
                         succeeds({"--no-block", "default"});
    return started ? Boot::goes_on : Boot::stuck;
}

void become_stock_prompt(const std::string& mode) {
    for (const char* directory : {"/usr/lib/systemd", "/lib/systemd"}) {
        become({concat(directory, "/systemd-sulogin-shell"), mode});
    }
    fail_errno("cannot run systemd-sulogin-shell");
}

}  // namespace crooked::rescue
// NOLINTEND(concurrency-mt-unsafe)
