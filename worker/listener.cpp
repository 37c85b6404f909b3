// The service's main process accepts connections, limits them for each user, and gives each one to a fresh
// worker process. It reads no account and never holds a password: of a request it looks only at the first few
// fields. It never waits for a client or for a worker, so no user can hold up another.
#include "listener.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

#include <csignal>
#include <cstddef>
#include <list>
#include <map>
#include <optional>

#include "base/error.h"
#include "ready_worker.h"
#include "service_worker.h"
#include "socket.h"
#include "ticker.h"

namespace crooked::service {
namespace {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

// A connection counts from its arrival until its worker has ended. A client that is over its limit hears
// `busy`, and the module then takes another way or tries again.
constexpr std::size_t most_for_root = 256;
constexpr std::size_t most_for_each_user = 16;
constexpr std::size_t most_for_all_users = 512;
constexpr const char* too_many_connections = "this user has too many connections to the service";

constexpr auto time_for_request = 2s;
constexpr auto idle_time_before_exit = 60s;
// Starting cells would slow down a login that is under way, or one whose password is about to follow its
// status.
constexpr auto quiet_time_before_preparing = 20ms;

struct Client {
    Descriptor socket;
    // The connection counts against this user's limit. It grants nothing: the worker asks the kernel again.
    uid_t uid;
    Clock::time_point deadline;
};

void turn_away(const Client& client, std::string_view reason) {
    protocol::Connection(client.socket.get()).send(protocol::make_reply(Result::busy, reason));
}

// These are the first fields of a Request. The listener never looks further, so it never holds a password.
struct Opening {
    std::uint32_t version;
    protocol::Verb verb;
    protocol::Etc etc;
    std::uint32_t real_uid;
};
static_assert(offsetof(Opening, real_uid) == offsetof(protocol::Request, real_uid));

// Leaves the request for the worker to read. Returns zeros if it is too short or of another version.
Opening peek_at_request(const Client& client) {
    Opening opening{};
    const bool is_whole =
        recv(client.socket.get(), &opening, sizeof opening, MSG_PEEK | MSG_DONTWAIT) == sizeof opening;
    return is_whole && opening.version == protocol::version ? opening : Opening{};
}

// Runs `work` in a new process, in which `socket` is descriptor 0 and no other client's socket is open.
// Returns the pid, or -1.
pid_t fork_worker(int socket, void (*work)(int)) {
    const pid_t listener = getpid();
    const pid_t pid = fork();
    if (pid != 0) return pid;
    const sigset_t none{};
    if (prctl(PR_SET_PDEATHSIG, SIGKILL, 0L, 0L, 0L) != 0 || getppid() != listener ||
        dup2(socket, STDIN_FILENO) < 0) {
        _exit(1);
    }
    closelog();
    {
        // fork has stopped the listener's Ticker, and ours may be the last copy of another client's socket.
        const Ticker ticker(2ms, [](int /*signal*/) {});
        close_descriptors_from(STDERR_FILENO + 1);
    }
    openlog("crookedd", LOG_PID, LOG_AUTHPRIV);
    sigprocmask(SIG_SETMASK, &none, nullptr);
    try {
        work(STDIN_FILENO);
    } catch (const std::exception&) {
        _exit(1);  // the client sees the connection close, and takes another way
    }
    _exit(0);
}

Descriptor watch_signals() {
    sigset_t signals{};
    for (const int signal : {SIGCHLD, SIGINT, SIGTERM}) sigaddset(&signals, signal);
    Descriptor watch(signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK));
    if (!watch || sigprocmask(SIG_BLOCK, &signals, nullptr) != 0) fail_errno("cannot watch for signals");
    return watch;
}

class Listener {
  public:
    Listener() = default;
    Listener(const Listener&) = delete;
    Listener& operator=(const Listener&) = delete;

    ~Listener() {
        for (const auto& [pid, uid] : workers_) kill(pid, SIGKILL);
        if (ready_.pid > 0) kill(ready_.pid, SIGKILL);
        // Cells die with their worker, and are then ours to reap. A write that is cut short leaves the store
        // sound.
        static_cast<void>(std::signal(SIGALRM, SIG_DFL));
        alarm(5);
        while (wait(nullptr) > 0) {
        }
        alarm(0);
        closing_ticker_.emplace(2ms, [](int /*signal*/) {});
    }

    // Waits for something to happen, and handles it. Returns false when the service is to end.
    bool step() {
        std::vector<pollfd> events{
            {signals_.get(), POLLIN, 0}, {socket_.get(), POLLIN, 0}, {ready_.channel.get(), POLLIN, 0}};
        for (const Client& client : waiting_) events.push_back({client.socket.get(), POLLIN, 0});
        if (poll(events.data(), events.size(), milliseconds_to_next_deadline()) < 0) {
            return errno == EINTR || errno == ENOMEM;
        }
        if (events[0].revents != 0 && !take_signals()) return false;
        const Ticker ticker(2ms, [](int /*signal*/) {});
        if (events[2].revents != 0) hear_from_ready_worker();
        serve_waiting_clients(std::span(events).subspan(3));
        if (events[1].revents != 0) accept_clients();

        if (!is_quiet()) last_activity_ = Clock::now();
        const auto quiet_time = Clock::now() - last_activity_;
        if (wants_ready_worker_ && quiet_time >= quiet_time_before_preparing) prepare_worker();
        return !socket_.is_from_systemd() || quiet_time < idle_time_before_exit;
    }

  private:
    [[nodiscard]] bool is_quiet() const { return waiting_.empty() && workers_.empty(); }

    [[nodiscard]] int milliseconds_to_next_deadline() const {
        if (waiting_.empty() && (!workers_.empty() || (!wants_ready_worker_ && !socket_.is_from_systemd()))) {
            return -1;
        }
        const Clock::time_point deadline = !waiting_.empty() ? waiting_.front().deadline
                                           : wants_ready_worker_
                                               ? last_activity_ + quiet_time_before_preparing
                                               : last_activity_ + idle_time_before_exit;
        return static_cast<int>(
            std::max(std::chrono::ceil<std::chrono::milliseconds>(deadline - Clock::now()), 0ms).count());
    }

    bool take_signals() {
        signalfd_siginfo signal{};
        while (read(signals_.get(), &signal, sizeof signal) == sizeof signal) {
            if (signal.ssi_signo != SIGCHLD) return false;
        }
        for (pid_t pid = 0; (pid = waitpid(-1, nullptr, WNOHANG)) > 0;) {
            if (workers_.erase(pid) != 0) last_activity_ = Clock::now();
            if (pid == ready_.pid) ready_ = ReadyWorker();
        }
        return true;
    }

    // ---- Admitting clients

    void accept_clients() {
        // A stream of new connections must not keep us from those that are waiting.
        for (int batch = 0; batch < 64; ++batch) {
            Descriptor socket(accept4(socket_.get(), nullptr, nullptr, SOCK_CLOEXEC));
            if (!socket && errno != EAGAIN) usleep(10'000);  // out of descriptors or memory: do not spin
            ucred peer{};
            socklen_t size = sizeof peer;
            if (!socket || getsockopt(socket.get(), SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0) return;
            Client client{std::move(socket), peer.uid, Clock::now() + time_for_request};
            if (make_room_for(client.uid)) {
                waiting_.push_back(std::move(client));
            } else {
                turn_away(client, too_many_connections);
            }
        }
    }

    bool make_room_for(uid_t uid) {
        const auto connections_of = [&](uid_t owner) {
            return static_cast<std::size_t>(
                std::ranges::count(waiting_, owner, &Client::uid) +
                std::ranges::count(workers_, owner, &decltype(workers_)::value_type::second));
        };
        if (uid == 0) return connections_of(0) < most_for_root;
        if (connections_of(uid) >= most_for_each_user) return false;
        if (waiting_.size() + workers_.size() - connections_of(0) < most_for_all_users) return true;
        // A user who has many subordinate uids can get this far. The connection that has been silent for
        // longest goes.
        const auto oldest =
            std::ranges::find_if(waiting_, [](const Client& client) { return client.uid != 0; });
        if (oldest == waiting_.end()) return false;
        turn_away(*oldest, "the service has too many connections");
        waiting_.erase(oldest);
        return true;
    }

    // ---- Giving clients to workers

    // There is one event for each waiting client, in order.
    void serve_waiting_clients(std::span<const pollfd> events) {
        std::list<Client> asking;
        auto next = waiting_.begin();
        for (const pollfd& event : events) {
            const auto client = next++;
            if (event.revents != 0) {
                asking.splice(client->uid == 0 ? asking.begin() : asking.end(), waiting_,
                              client);  // root goes first
            } else if (client->deadline <= Clock::now()) {
                turn_away(*client, "the request did not arrive in time");
                waiting_.erase(client);
            }
        }
        for (Client& client : asking) start_worker_for(client);
    }

    void start_worker_for(Client& client) {
        const Opening opening = peek_at_request(client);
        // su and sudo connect as root, but count against the user who has run them, who could otherwise fill
        // root's share.
        if (client.uid == 0) client.uid = opening.real_uid;
        if (!make_room_for(client.uid)) {
            turn_away(client, too_many_connections);
            return;
        }
        pid_t pid = -1;
        if (ready_.has_cells && opening.verb == protocol::Verb::offer &&
            hand_over(ready_.channel.get(), client.socket.get())) {
            pid = std::exchange(ready_, ReadyWorker()).pid;
        } else {
            pid = fork_worker(client.socket.get(), [](int socket) {
                Session session(log);
                serve_client(socket, session);
            });
        }
        if (pid < 0) turn_away(client, "the service cannot start a worker");
        if (pid > 0) workers_.emplace(pid, client.uid);
        wants_ready_worker_ = ready_.pid <= 0;
    }

    // If the worker fails to get ready, there is no second try before the next client has come.
    void prepare_worker() {
        wants_ready_worker_ = false;
        std::array<int, 2> ends{};
        if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) return;
        const Descriptor workers_end(ends[1]);
        ready_.channel = Descriptor(ends[0]);
        ready_.pid = fork_worker(workers_end.get(), run_ready_worker);
    }

    // A client gets this worker only after its cells have answered, so a library that stalls holds up nobody.
    void hear_from_ready_worker() {
        char byte = 0;
        ready_.has_cells = recv(ready_.channel.get(), &byte, 1, MSG_DONTWAIT) == 1;
        if (!ready_.has_cells) ready_.channel = Descriptor();
    }

    struct ReadyWorker {
        pid_t pid = -1;
        Descriptor channel;
        bool has_cells = false;
    };

    // This member comes first, so that it still runs while the sockets below are closed.
    std::optional<Ticker> closing_ticker_;
    Descriptor signals_ = watch_signals();
    ListeningSocket socket_;
    std::list<Client> waiting_;  // those whose first request has not come, the oldest first
    std::map<pid_t, uid_t> workers_;
    ReadyWorker ready_;
    bool wants_ready_worker_ = true;
    Clock::time_point last_activity_ = Clock::now();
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
    static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));
    Listener listener;
    while (listener.step()) {
    }
}

}  // namespace crooked::service
