// This file opens each of the kernel's active consoles, shows the prompt on all of them, and polls them for
// the first line that is typed.

#include "terminals.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <array>
#include <tuple>

#include "base/error.h"

namespace crooked::rescue {
namespace {

// /dev/console stands only for the last of the kernel's consoles. This returns the others.
std::vector<std::string> other_consoles() {
    struct stat input {};
    if (fstat(STDIN_FILENO, &input) != 0 || input.st_rdev != makedev(5, 1)) return {};
    std::vector<std::string> paths;
    try {
        const Secret active = read_file("/sys/class/tty/console/active", 4096).value_or(Secret());
        for (const std::string& name : split(trimmed(active.reveal(), "\n"), ' ')) {
            paths.push_back("/dev/" + name);
        }
    } catch (const Error&) {
        return {};  // one console is better than none
    }
    if (!paths.empty()) paths.pop_back();
    return paths;
}

}  // namespace

Terminals::Terminals() {
    add(Descriptor(fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 3)));
    if (terminals_.empty()) fail(Fault::refused, "standard input is not a terminal");
    // A shell that was killed has not given the terminal back.
    std::ignore = tcsetpgrp(STDIN_FILENO, getpgrp());
    // With O_NONBLOCK, a serial line with nothing at its end cannot hold up the others.
    for (const std::string& path : other_consoles()) {
        add(Descriptor(open(path.c_str(), O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC)));
    }
}

void Terminals::add(Descriptor fd) {
    termios modes{};
    if (!fd || tcgetattr(fd.get(), &modes) != 0) return;
    // A splash screen or an earlier shell may have left it raw.
    modes.c_iflag |= ICRNL;
    modes.c_oflag |= OPOST | ONLCR;
    modes.c_lflag |= ICANON | ISIG | ECHO | ECHOE | ECHOK;
    terminals_.push_back({std::move(fd), modes});
}

void Terminals::say(std::string_view text) const {
    for (const Terminal& terminal : terminals_) {
        std::ignore = write(terminal.fd.get(), text.data(), text.size());
    }
}

Answer Terminals::ask(std::string_view prompt) {
    for (const Terminal& terminal : terminals_) {
        termios hidden = terminal.modes;
        hidden.c_lflag &= ~static_cast<tcflag_t>(ECHO | ECHONL);
        std::ignore = tcsetattr(terminal.fd.get(), TCSANOW, &hidden);
        std::ignore = tcflush(terminal.fd.get(), TCIFLUSH);
    }
    say(prompt);
    Answer answer = wait_for_line();
    for (const Terminal& terminal : terminals_) {
        // What was half typed elsewhere must not reach a later program.
        if (terminal.fd.get() != answer.terminal) std::ignore = tcflush(terminal.fd.get(), TCIFLUSH);
        std::ignore = tcsetattr(terminal.fd.get(), TCSANOW, &terminal.modes);
    }
    say("\n");
    return answer;
}

Answer Terminals::wait_for_line() {
    std::vector<pollfd> waiting;
    waiting.reserve(terminals_.size());
    for (const Terminal& terminal : terminals_) waiting.push_back({terminal.fd.get(), POLLIN, 0});
    for (;;) {
        if (TEMP_FAILURE_RETRY(poll(waiting.data(), waiting.size(), -1)) < 0) {
            fail_errno("cannot read the terminal");
        }
        for (pollfd& terminal : waiting) {
            if (terminal.revents == 0) continue;
            Wiped<std::array<char, 4096>> line;  // the kernel's limit for one
            const ssize_t size = read(terminal.fd, line.data(), line.size());
            if (size < 0 && (errno == EAGAIN || errno == EINTR)) continue;
            if (size < 0 || (terminal.revents & (POLLHUP | POLLERR)) != 0) {
                if (&terminal == waiting.data()) fail(Fault::system, "the terminal has gone");
                terminal.fd = -1;
                continue;
            }
            if (size == 0) return {terminal.fd, std::nullopt};
            std::string_view text(line.data(), static_cast<std::size_t>(size));
            return {terminal.fd, Secret(take_until(text, '\n'))};
        }
    }
}

}  // namespace crooked::rescue
