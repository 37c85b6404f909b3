// This file takes a password from standard input, or from the terminal with echo off. It checks the quality
// of a new one, and has the user retype it unless --stdin was given.

#include "input/password_input.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/signalfd.h>
#include <termios.h>
#include <unistd.h>

#include <array>
#include <csignal>

#include "base/error.h"
#include "base/file.h"
#include "cli/output.h"
#include "hash/scheme.h"
#include "input/line_reader.h"
#include "input/password_field.h"

namespace crooked::tool {
namespace {

// While this object lives, echo is off and signals are blocked. They take effect once it has restored the
// terminal.
class HiddenInput : NotCopyable {
  public:
    explicit HiddenInput(int terminal) : terminal_(terminal) {
        if (tcgetattr(terminal_, &saved_) != 0) fail_errno("cannot use the terminal");
        const sigset_t held = set_of_signals({SIGINT, SIGQUIT, SIGTERM, SIGHUP, SIGTSTP, SIGALRM, SIGPIPE});
        signals_ = Descriptor(signalfd(-1, &held, SFD_CLOEXEC));
        if (!signals_) fail_errno("cannot watch for signals");
        pthread_sigmask(SIG_BLOCK, &held, &old_mask_);
        termios hidden = saved_;
        hidden.c_lflag &= ~static_cast<tcflag_t>(ECHO | ECHONL);
        if (tcsetattr(terminal_, TCSANOW, &hidden) != 0) fail_errno("cannot turn echo off");
    }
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

// Returns the bytes typed before Enter. The terminal is restored even if a signal ends or stops the program.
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

// Blank lines and comments around the password are skipped. Alone, such a line is the password: "#1 fan" is
// a good one.
Secret password_from_stdin(const Options& options) {
    constexpr std::size_t input_limit = 1U << 20U;
    struct Candidate {
        std::size_t number;
        Secret text;
        std::string problem;
    };
    std::vector<Candidate> plain;
    std::vector<Candidate> skippable;
    LineReader reader(open_source("-"), options.encoding, input_limit);
    while (const auto line = reader.next()) {
        std::vector<Candidate>& kind = line->starts_like_blank_or_comment() ? skippable : plain;
        // Scripts written for passwd give the password twice.
        if (line->text.empty() || (!kind.empty() && kind.front().text.reveal() == line->text)) continue;
        kind.push_back({line->number, Secret(line->text), line->problem});
    }
    std::vector<Candidate>& lines = plain.empty() ? skippable : plain;
    if (lines.empty()) return {};
    const auto refuse = [](const Candidate& line, std::string_view problem) {
        fail(Fault::refused, "standard input, line ", std::to_string(line.number), ": ", problem);
    };
    const bool too_long = lines.front().text.size() > max_password_size;
    if (!lines.front().problem.empty() && !too_long) refuse(lines.front(), lines.front().problem);
    if (lines.size() > 1) {
        refuse(lines[1], "--stdin takes one line, the password; for several accounts use --batch");
    }
    if (!plain.empty() && !skippable.empty()) {
        warn(concat("the password is taken from line ", std::to_string(plain.front().number),
                    "; comments and blank lines are skipped"));
    }
    return std::move(lines.front().text);
}

Secret checked(Secret password) {
    if (const auto problem = password_problem(password.reveal()); !problem.empty()) {
        fail(Fault::refused, problem);
    }
    return password;
}

bool is_piped(const Options& options) {
    return options.from_stdin && isatty(STDIN_FILENO) != 1;
}

}  // namespace

Secret read_password(const Options& options) {
    return checked(is_piped(options) ? password_from_stdin(options) : prompt_hidden("Password: "));
}

Secret read_new_password(const Options& options, const std::string& user) {
    Secret password = options.from_stdin ? read_password(options) : checked(prompt_hidden("New password: "));
    QualityCheck quality(options.site());
    const std::string weakness = quality.weakness(user, password);
    if (!weakness.empty() && quality.is_enforced()) fail(Fault::refused, weakness, "; nothing was changed");
    for (const std::string& warning : {space_warning(password), weakness}) {
        if (!warning.empty()) warn(warning);
    }
    if (looks_hashed(password.reveal())) warn("the password looks like a hash, and is taken as it stands");
    if (!options.from_stdin && !equal_secrets(bytes_of(password.reveal()),
                                              bytes_of(prompt_hidden("Retype new password: ").reveal()))) {
        fail(Fault::refused, "the passwords do not match; nothing was changed");
    }
    return password;
}

std::string space_warning(const Secret& password) {
    const bool has_one = password.reveal().starts_with(' ') || password.reveal().ends_with(' ');
    return has_one ? "the password starts or ends with a space, which is kept" : "";
}

}  // namespace crooked::tool
