// This file starts one crooked-cell process, exchanges packets with it, and times it to detect a stall.

#include "cells/cell.h"

#include <fcntl.h>
#include <poll.h>
#include <pwd.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>

#include "base/account_files.h"
#include "process/installed.h"

namespace crooked::cell {
namespace {

using std::chrono::nanoseconds;

int clients_socket = -1;

std::optional<nanoseconds> processor_time_of(pid_t pid) {
    clockid_t clock = 0;
    timespec used{};
    if (pid == 0 || clock_getcpuclockid(pid, &clock) != 0 || clock_gettime(clock, &used) != 0) {
        return std::nullopt;
    }
    return std::chrono::seconds(used.tv_sec) + nanoseconds(used.tv_nsec);
}

// Returns whether the cell is running or waits for a processor, or nothing if /proc does not show it. A cell
// cannot change its name, and another name means that /proc belongs to another pid namespace.
std::optional<bool> is_runnable(pid_t pid) {
    const std::string number = std::to_string(pid);
    const std::string start = number + " (crooked-cell) ";
    const Descriptor file(open(concat("/proc/", number, "/stat").c_str(), O_RDONLY | O_CLOEXEC));
    std::array<char, 64> text{};
    if (!file || read(file.get(), text.data(), text.size() - 1) <= 0) return std::nullopt;
    if (!std::string_view(text.data()).starts_with(start)) return std::nullopt;
    return text.at(start.size()) == 'R';
}

// Adds up the time that a cell has spent running or sleeping, from samples that are about a second apart.
class TimeSpent {
  public:
    explicit TimeSpent(pid_t pid) : pid_(pid), processor_time_(processor_time_of(pid)) {}

    nanoseconds sample() {
        const auto now = std::chrono::steady_clock::now();
        // A longer gap means that this process was frozen, and the cell with it.
        const nanoseconds passed =
            std::min<nanoseconds>(now - std::exchange(sampled_, now), std::chrono::seconds(1));
        const auto before = std::exchange(processor_time_, processor_time_of(pid_));
        if (!before || !processor_time_) return total_ += passed;
        const nanoseconds ran = *processor_time_ - *before;
        return total_ += is_runnable(pid_).value_or(ran.count() > 0) ? ran : passed;
    }

  private:
    pid_t pid_;
    std::optional<nanoseconds> processor_time_;
    std::chrono::steady_clock::time_point sampled_ = std::chrono::steady_clock::now();
    nanoseconds total_{};
};

int start(Child& child, Name name, User user, Mode mode, Child::Visibility visibility) {
    const std::string path = libexec_program("crooked-cell");
    const std::string letters{protocol_version, static_cast<char>(name), static_cast<char>(mode.landlock),
                              static_cast<char>(mode.allowance)};
    const std::string uid = std::to_string(user.uid);
    const std::string gid = std::to_string(user.gid);
    const std::array<const char*, 5> arguments{path.c_str(), letters.c_str(), uid.c_str(), gid.c_str(),
                                               nullptr};
    const int error = child.start(arguments.data(), SOCK_SEQPACKET, visibility);
    child.expect_user(user.uid);
    return error;
}

}  // namespace

// This avoids getpwnam(3), since a name service may load the very libraries that must stay out of this
// process. Hosts that use ostree keep their packages' users in /usr/lib/passwd, for nss-altfiles.
User own_user() {
    if (getuid() != 0 && geteuid() != 0) return {};
    // To setresuid(2), an id of -1 means "leave it as it is".
    const auto usable = [](id_t id) { return id != 0 && id != static_cast<id_t>(-1); };
    for (const char* path : {"/etc/passwd", "/usr/lib/passwd"}) {
        const SystemFile passwd(path);
        if (passwd.is_closed()) continue;
        const auto row = numbers_on(line_for("_crooked", passwd, fgetpwent_r).reveal(), fgetpwent_r);
        if (row && usable(row->pw_uid) && usable(row->pw_gid)) return {row->pw_uid, row->pw_gid};
    }
    return {};
}

void stop_waiting_when_closed(int socket) {
    clients_socket = socket;
}

Cell::Cell(Name name, User user, Mode mode, Child::Visibility visibility)
    : start_error_(start(child_, name, user, mode, visibility)) {}

Greeting Cell::greeting() {
    if (start_error_ != 0) return refusal(start_error_);
    std::array<std::uint8_t, sizeof(Greeting)> bytes{};
    if (receive(bytes, least_patience) != bytes.size()) {
        return {was_killed_by_filter(child_.kill()) ? Greeting::State::filtered : Greeting::State::failed};
    }
    return {static_cast<Greeting::State>(bytes[0]), bytes[1] != 0, bytes[2] != 0, bytes[3]};
}

void Cell::send(Bytes packet) const {
    // If the cell does not take the request, we must not wait for its answer or accept an older one.
    if (::send(child_.socket(), packet.data(), packet.size(), MSG_DONTWAIT | MSG_NOSIGNAL) < 0) {
        child_.hang_up();
    }
}

std::size_t Cell::receive(std::span<std::uint8_t> room, std::chrono::milliseconds patience) const {
    std::optional<TimeSpent> spent;  // nearly every reply comes before the first sample is due
    for (;;) {
        std::array<pollfd, 2> events{{{child_.socket(), POLLIN, 0}, {clients_socket, 0, 0}}};
        if (poll(events.data(), clients_socket >= 0 ? 2 : 1, 1000) < 0 && errno != EINTR) return 0;
        const ssize_t size = recv(child_.socket(), room.data(), room.size(), MSG_DONTWAIT | MSG_TRUNC);
        if (size >= 0) return static_cast<std::size_t>(size);
        if (errno != EAGAIN) return 0;
        if (events[1].revents != 0) {
            // The cells are killed next. They are to reap themselves, since a user can make that slow.
            static_cast<void>(std::signal(SIGCHLD, SIG_IGN));
            fail(Fault::system, "the caller has gone, so its hashing was stopped");
        }
        if (!spent) spent.emplace(child_.pid());
        if (spent->sample() > patience) return 0;
    }
}

}  // namespace crooked::cell
