// The service's main process holds the listening sockets, and starts a listener for each one at which a
// caller is waiting. It never touches a connection, because a client can make the kernel take any time over a
// send to it or a close of it. So such a client holds up only the listener of the socket that it has used.
#include "service.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "base/error.h"
#include "children.h"
#include "listener.h"
#include "socket.h"
#include "ticker.h"

namespace crooked::service {
namespace {

using namespace std::chrono_literals;

// New callers hear nothing meanwhile, and the module gives up after a silence of 30 seconds.
constexpr auto time_to_finish = 20s;
// A new account gets its socket within this time.
constexpr auto time_between_looks_at_passwd = 5s;

// Each listening socket, each child and each queued client holds a descriptor. Returns how many a process may
// have.
std::size_t raise_limit_on_descriptors() {
    rlimit limit{1024, 1024};
    getrlimit(RLIMIT_NOFILE, &limit);
    const rlim_t before = std::exchange(limit.rlim_cur, std::min<rlim_t>(limit.rlim_max, 16384));
    return static_cast<std::size_t>(setrlimit(RLIMIT_NOFILE, &limit) == 0 ? limit.rlim_cur : before);
}

class MainProcess : NotCopyable {
  public:
    MainProcess() {
        // Nothing else holds the socket of a service that runs without systemd. If a user could have it
        // killed by using up memory, it would be absent, and a confined daemon would hash without cells.
        if (!sockets_.is_from_systemd()) avoid_oom_killer();
    }

    ~MainProcess() {
        signal_listeners(SIGKILL);
        sockets_.child().signal(SIGKILL);
        // Workers and cells die with their parent, and are then our children. A write that is cut short
        // leaves the store sound. Since SIGCHLD is ignored, this wait lasts until there is no child, or until
        // the alarm.
        struct sigaction interrupt {};
        interrupt.sa_handler = [](int /*signal*/) {};
        sigaction(SIGALRM, &interrupt, nullptr);
        alarm(5);
        wait(nullptr);
        closing_ticker_.emplace();
    }

    // Waits for something to happen, and handles it. Returns false when the service is to end.
    bool step() {
        if (!is_ending_ && Clock::now() >= due_) {
            due_ = Clock::now() + time_between_looks_at_passwd;
            const bool has_changed = local_uids_.refresh();
            sockets_.add_for(local_uids_.sorted(), descriptors_ / 2, has_changed);
        }
        std::vector<pollfd> events{{requests_to_end_.fd(), POLLIN, 0},
                                   {sockets_.child().lifeline.get(), 0, 0}};
        // Each socket is watched either by us, or by its listener, whose end we then wait for.
        const std::vector<int> sockets = sockets_.all();
        for (const int socket : sockets) {
            const auto listener = listeners_.find(socket);
            const int unserved = is_ending_ ? -1 : socket;
            events.push_back(
                {listener != listeners_.end() ? listener->second.lifeline.get() : unserved, POLLIN, 0});
        }
        const auto left = std::chrono::ceil<std::chrono::milliseconds>(due_ - Clock::now());
        poll(events.data(), events.size(), static_cast<int>(std::max(left, 0ms).count()));
        if (events[0].revents != 0 && requests_to_end_.take()) begin_to_end();
        if (events[1].revents != 0) sockets_.open_new_ones();
        if (is_ending_) sockets_.shut_those_of_single_uids();
        for (auto event = events.begin() + 2; const int socket : sockets) {
            if ((event++)->revents == 0) continue;
            const bool had_listener = listeners_.erase(socket) != 0;
            if (!had_listener && !is_ending_) start_listener(socket);
        }
        return !is_ending_ || (!listeners_.empty() && Clock::now() < due_);
    }

  private:
    void start_listener(int socket) {
        Forked listener =
            fork_child_for(socket, [&](int own) { run_listener(own, local_uids_, descriptors_); });
        if (listener.lifeline) {
            listeners_.emplace(socket, std::move(listener));
        } else {
            usleep(10'000);  // out of processes or memory: do not spin
        }
    }

    // The calls that are under way may finish, unless this happens twice.
    void begin_to_end() {
        due_ = Clock::now() + (std::exchange(is_ending_, true) ? 0s : time_to_finish);
        signal_listeners(SIGTERM);
    }

    void signal_listeners(int signal) const {
        for (const auto& [socket, listener] : listeners_) listener.signal(signal);
    }

    // This member comes first, so that it still runs while the sockets below are closed.
    std::optional<Ticker> closing_ticker_;
    RequestsToEnd requests_to_end_;
    std::size_t descriptors_ = raise_limit_on_descriptors();
    ListeningSockets sockets_;
    LocalUids local_uids_;
    std::map<int, Forked> listeners_;  // by their socket
    bool is_ending_ = false;
    Clock::time_point due_;  // the next look at passwd, or the end of the time to finish
};

}  // namespace

void run() {
    if (geteuid() != 0) {
        fail(Fault::denied, "only root can run the service, since the module believes no other");
    }
    // A client's socket must never become standard output, and the service's working folder must not keep a
    // file system from being unmounted.
    for (int fd = 0; fd <= STDERR_FILENO; ++fd) {
        if (fcntl(fd, F_GETFD) < 0 && open("/", O_PATH) < 0) fail_errno("cannot open /");
    }
    if (chdir("/") != 0) fail_errno("cannot enter /");
    prctl(PR_SET_DUMPABLE, 0L, 0L, 0L, 0L);  // a worker's core file would hold a password
    prctl(PR_SET_CHILD_SUBREAPER, 1L, 0L, 0L, 0L);

    static_cast<void>(std::signal(SIGCHLD, SIG_IGN));  // children.h says why
    static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));
    MainProcess service;
    repeat([&] { return service.step(); });
}

}  // namespace crooked::service
