// This file reads a line from the terminal with echo off, and holds signals back until echo is restored.

#include "input/prompt.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/signalfd.h>
#include <termios.h>
#include <unistd.h>

#include <array>
#include <csignal>

#include "base/error.h"
#include "base/file.h"
#include "hash/scheme.h"

namespace crooked::tool {
namespace {

// While this object lives, echo is off and signals are blocked. They take effect once it has restored the
// terminal.
class HiddenInput {
  public:
    explicit HiddenInput(int terminal) : terminal_(terminal) {
        if (tcgetattr(terminal_, &saved_) != 0) fail_errno("cannot use the terminal");
        sigset_t held{};
        sigemptyset(&held);
        for (const int signal : {SIGINT, SIGQUIT, SIGTERM, SIGHUP, SIGTSTP, SIGALRM, SIGPIPE}) {
            sigaddset(&held, signal);
        }
        signals_ = Descriptor(signalfd(-1, &held, SFD_CLOEXEC));
        if (!signals_) fail_errno("cannot watch for signals");
        pthread_sigmask(SIG_BLOCK, &held, &old_mask_);
        termios hidden = saved_;
        hidden.c_lflag &= ~static_cast<tcflag_t>(ECHO | ECHONL);
        if (tcsetattr(terminal_, TCSANOW, &hidden) != 0) fail_errno("cannot turn echo off");
    }
    HiddenInput(const HiddenInput&) = delete;
    HiddenInput& operator=(const HiddenInput&) = delete;
    ~HiddenInput() {
        tcsetattr(terminal_, TCSANOW, &saved_);
        dprintf(terminal_, "\n");
        pthread_sigmask(SIG_SETMASK, &old_mask_, nullptr);
    }

    // Returns nothing if a signal came first.
    [[nodiscard]] std::optional<Secret> read_line() const {
        Secret line;
        for (Wiped<std::array<char, 1>> byte;;) {
            std::array<pollfd, 2> waiting{{{terminal_, POLLIN, 0}, {signals_.get(), POLLIN, 0}}};
            if (TEMP_FAILURE_RETRY(poll(waiting.data(), waiting.size(), -1)) < 0) {
                fail_errno("cannot read the terminal");
            }
            if (waiting[1].revents != 0) {
                tcflush(terminal_, TCIFLUSH);  // or the shell would get the half-typed password
                return std::nullopt;
            }
            if (read(terminal_, byte.data(), 1) != 1) fail(Fault::refused, "no password was entered");
            if (byte[0] == '\n') return line;
            if (line.size() <= max_password_size) line.append({byte.data(), 1});
        }
    }

  private:
    int terminal_;
    termios saved_{};
    sigset_t old_mask_{};
    Descriptor signals_;
};

}  // namespace

Secret prompt_hidden(std::string_view prompt) {
    Descriptor terminal(open("/dev/tty", O_RDWR | O_CLOEXEC));
    if (!terminal && isatty(STDIN_FILENO) == 1) {
        terminal = Descriptor(fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0));
    }
    if (!terminal) fail(Fault::refused, "there is no terminal to ask on; give the password with --stdin");
    // If the program outlives a signal, as after Ctrl-Z and fg, it asks again.
    for (;;) {
        const HiddenInput input(terminal.get());
        dprintf(terminal.get(), "%.*s", static_cast<int>(prompt.size()), prompt.data());
        if (auto line = input.read_line()) return std::move(*line);
    }
}

}  // namespace crooked::tool
