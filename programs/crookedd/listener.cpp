// The service's main process accepts connections, queues each one in its share, and gives it to a fresh
// worker process when its turn has come. It never holds a password: of a request it looks only at the first
// few fields. It never waits for a client, for a worker's work, for the log or for a folder's lock. It does
// wait for a new worker to close the sockets that it has inherited.
#include "listener.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

#include <csignal>
#include <cstddef>
#include <list>

#include "base/error.h"
#include "discards.h"
#include "fork_worker.h"
#include "ready_worker.h"
#include "service_worker.h"
#include "shares.h"
#include "socket.h"
#include "ticker.h"

namespace crooked::service {
namespace {

using namespace std::chrono_literals;

constexpr auto time_for_request = 2s;
// Under systemd, new callers hear nothing meanwhile, and the module gives up after a silence of 30 seconds.
constexpr auto time_to_finish = 20s;
// Starting cells would slow down a login that is under way, or one whose password is about to follow its
// status.
constexpr auto quiet_time_before_preparing = 20ms;
// While anything is due by the clock, the listener looks at it this often.
constexpr int tick_ms = 20;

struct Client {
    Descriptor socket;
    uid_t uid;
    Place place;
    std::optional<protocol::Verb> verb;  // it is known once the request has arrived
    Clock::time_point due;               // the request's deadline, and after that the next heartbeat
};

void tell(const Descriptor& client, Result result, std::string_view text = {}) {
    protocol::Connection(client.get()).send(protocol::make_reply(result, text));
}

// These are the first fields of a Request. The listener never looks further, so it never holds a password.
struct Opening {
    std::uint32_t version;
    protocol::Verb verb;
    protocol::Etc etc;
    std::uint32_t real_uid;
    std::uint8_t is_set_id;
};
static_assert(offsetof(Opening, is_set_id) == offsetof(protocol::Request, is_set_id));

// Leaves the request for the worker to read. Returns zeros if it is too short or of another version.
Opening peek_at_request(const Client& client) {
    Opening opening{};
    const bool is_whole =
        recv(client.socket.get(), &opening, sizeof opening, MSG_PEEK | MSG_DONTWAIT) == sizeof opening;
    return is_whole && opening.version == protocol::version ? opening : Opening{};
}

Descriptor watch_signals() {
    const sigset_t signals = set_of_signals({SIGCHLD, SIGINT, SIGTERM});
    Descriptor watch(signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK));
    if (!watch || sigprocmask(SIG_BLOCK, &signals, nullptr) != 0) fail_errno("cannot watch for signals");
    return watch;
}

// Every queued client holds a descriptor. Returns how many this process may have.
std::size_t raise_limit_on_descriptors() {
    rlimit limit{1024, 1024};
    getrlimit(RLIMIT_NOFILE, &limit);
    const rlim_t before = std::exchange(limit.rlim_cur, std::min<rlim_t>(limit.rlim_max, 16384));
    return static_cast<std::size_t>(setrlimit(RLIMIT_NOFILE, &limit) == 0 ? limit.rlim_cur : before);
}

class Listener : NotCopyable {
  public:
    Listener() {
        // Nothing holds the socket of a service that runs without systemd. If a user could have it killed by
        // using up memory, it would be absent, and a confined daemon would hash without cells.
        if (!sockets_.is_from_systemd()) avoid_oom_killer();
        tend_sockets(false);
    }

    ~Listener() {
        for (const auto& [pid, place] : workers_) kill(pid, SIGKILL);
        for (const pid_t pid : {ready_.pid, sockets_.child()}) {
            if (pid > 0) kill(pid, SIGKILL);
        }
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
        // Connections that cannot be closed yet must not use up the descriptors that are kept for root.
        const bool takes_users = discards_.still_open() < descriptors_ / 4;
        if (std::exchange(took_users_, takes_users) && !takes_users) {
            log(LOG_ERR, "thousands of connections cannot be closed, so only root is served until they can");
        }
        std::vector<pollfd> events{{signals_.get(), POLLIN, 0},
                                   {sockets_.for_root(), POLLIN, 0},
                                   {ready_.channel ? ready_.channel->listeners_end.get() : -1, POLLIN, 0}};
        // poll always reports a client that has gone.
        for (const Client& client : clients_) {
            events.push_back({client.socket.get(), client.verb ? short{0} : short{POLLIN}, 0});
        }
        const std::size_t first_for_users = events.size();
        for (const int socket : sockets_.for_users()) {
            events.push_back({takes_users ? socket : -1, POLLIN, 0});
        }
        if (poll(events.data(), events.size(), milliseconds_to_sleep()) < 0) {
            return errno == EINTR || errno == ENOMEM;
        }
        const bool was_withdrawn = sockets_.are_withdrawn();
        const Ticker ticker(2ms, [](int /*signal*/) {});
        if (events[0].revents != 0) take_signals();
        if (events[2].revents != 0 && ready_.channel) hear_from_ready_worker();
        std::erase_if(clients_, [&, event = events.begin() + 3](Client& client) mutable {
            if (keeps_waiting(client, (event++)->revents)) return false;
            discards_.add(std::move(client.socket));
            return true;
        });
        start_workers();
        if (events[1].revents != 0) accept_clients(events[1].fd);
        for (const pollfd& socket : std::span(events).subspan(first_for_users)) {
            if (socket.revents != 0) accept_clients(socket.fd);
        }
        discards_.close_all();

        const auto now = Clock::now();
        if (!workers_.empty()) last_work_ = now;
        if (was_withdrawn) return !workers_.empty() && now < end_;
        if (wants_ready_worker_ && now - last_work_ >= quiet_time_before_preparing) {
            prepare_worker();
            tend_sockets(false);  // the last login may have been a new account's first
        }
        return true;
    }

  private:
    [[nodiscard]] int milliseconds_to_sleep() const {
        if (sockets_.are_withdrawn()) return workers_.empty() ? 0 : tick_ms;
        if (discards_.still_open() != 0) return tick_ms;
        return !clients_.empty() || (wants_ready_worker_ && workers_.empty()) ? tick_ms : -1;
    }

    // The calls that are under way may finish, unless this happens twice.
    void begin_to_end() {
        end_ = Clock::now() + (sockets_.are_withdrawn() ? 0s : time_to_finish);
        sockets_.withdraw();
        wants_ready_worker_ = false;
    }

    void take_signals() {
        signalfd_siginfo signal{};
        while (read(signals_.get(), &signal, sizeof signal) == sizeof signal) {
            if (signal.ssi_signo != SIGCHLD) begin_to_end();
        }
        for (pid_t pid = 0; (pid = waitpid(-1, nullptr, WNOHANG)) > 0;) {
            if (workers_.erase(pid) != 0) last_work_ = Clock::now();
            if (pid == ready_.pid) ready_ = ReadyWorker();
            discards_.forget(pid);
            sockets_.note_end_of(pid);
        }
    }

    // ---- Admitting clients

    void accept_clients(int listening) {
        // A stream of new connections must not keep us from the other sockets, or from those that are
        // waiting.
        for (int batch = 0; batch < 32; ++batch) {
            Descriptor socket(accept4(listening, nullptr, nullptr, SOCK_CLOEXEC));
            if (!socket && errno != EAGAIN) usleep(10'000);  // out of descriptors or memory: do not spin
            if (!socket) return;
            const Peer peer(socket.get());
            Share& share = shares_.of_peer(peer);
            if (!admits(share, socket)) {
                discards_.add(std::move(socket));
                continue;
            }
            clients_.push_back(
                {std::move(socket), peer.uid(), Place(share), {}, Clock::now() + time_for_request});
        }
    }

    // A client that is over its limit hears `busy`, and the module then takes another way or tries again.
    bool admits(Share& share, const Descriptor& client) {
        // The rest of the descriptors are kept for root, for discards and for listening.
        const bool has_no_room = share.kind() != Share::Kind::root && clients_.size() >= descriptors_ / 2;
        if (!share.is_full() && !has_no_room) return true;
        tell(client, Result::busy,
             share.is_full() ? "this user has too many connections to the service"
                             : "the service has too many connections");
        note_waste(share);
        return false;
    }

    void note_waste(Share& share) {
        const auto now = Clock::now();
        if (const auto news = share.note_waste(now)) log(LOG_WARNING, *news);
        if (!share.is_flooding() || now < next_tending_) return;
        next_tending_ = now + 5s;
        tend_sockets(true);
    }

    void tend_sockets(bool is_flooded) {
        sockets_.tend(shares_.uids_for_sockets(descriptors_ / 16), descriptors_ / 8, is_flooded);
    }

    // Returns false if the client has gone or has been turned away.
    bool keeps_waiting(Client& client, short events) {
        // The next service starts only when this one has ended, so a long queue is left to it.
        if (sockets_.are_withdrawn()) {
            tell(client.socket, Result::busy, "the service is ending");
            return false;
        }
        const auto now = Clock::now();
        if ((events & ~POLLIN) != 0 || (events == 0 && !client.verb && client.due <= now)) {
            if (events == 0) tell(client.socket, Result::busy, "the request did not arrive in time");
            note_waste(client.place.share());
            return false;
        }
        if (events != 0) return queue(client);
        if (client.due <= now) {
            tell(client.socket, Result::working);
            client.due = now + heartbeat_interval;
        }
        return true;
    }

    bool queue(Client& client) {
        const Opening opening = peek_at_request(client);
        client.verb = opening.verb;
        client.due = Clock::now() + heartbeat_interval;
        // su and sudo connect as root, but count against the user who has run them, who could otherwise fill
        // root's share. So does a program that is setgid to the store's group. Only root may name another
        // uid.
        const Share::Kind kind = client.place.share().kind();
        const bool acts_for_user = kind == Share::Kind::root
                                       ? opening.real_uid != 0
                                       : kind == Share::Kind::group_of_store && opening.is_set_id != 0;
        if (!acts_for_user) return true;
        Share& share = shares_.of_user(kind == Share::Kind::root ? opening.real_uid : client.uid);
        if (!admits(share, client.socket)) return false;
        client.place = Place(share);
        return true;
    }

    // ---- Giving clients to workers

    // Root's clients go first. Within each share, they go in the order of their arrival.
    void start_workers() {
        const auto starts = [&](Client& client) {
            if (!client.verb || !client.place.share().has_turn(Clock::now())) return false;
            start_worker_for(client, *client.verb);
            return true;
        };
        std::erase_if(clients_, [&](Client& client) {
            return client.place.share().kind() == Share::Kind::root && starts(client);
        });
        std::erase_if(clients_, starts);
        // Users from a name service such as LDAP are strangers too. They must not wait behind another
        // stranger's flood, and the module has other ways to answer them.
        std::erase_if(clients_, [&](Client& client) {
            if (!client.verb || client.place.share().kind() != Share::Kind::strangers) return false;
            tell(client.socket, Result::busy, "users with no local account have used up their share");
            note_waste(client.place.share());
            discards_.add(std::move(client.socket));
            return true;
        });
    }

    void start_worker_for(Client& client, protocol::Verb verb) {
        pid_t pid = -1;
        std::unique_ptr<Channel> channel;
        if (ready_.has_cells && verb == protocol::Verb::offer &&
            hand_over(ready_.channel->listeners_end.get(), client.socket.get())) {
            channel = std::move(ready_.channel);
            pid = std::exchange(ready_, ReadyWorker()).pid;
        } else {
            channel = std::make_unique<Channel>();
            pid = fork_worker(client.socket.get(), *channel, [&](int socket) {
                Session session(log);
                session.assume(known_);
                serve_client(socket, verb, session);
            });
        }
        if (pid < 0) {
            tell(client.socket, Result::busy, "the service cannot start a worker");
            discards_.add(std::move(client.socket));
            return;
        }
        client.socket = Descriptor();
        client.place.start_work(verb, Clock::now());
        workers_.emplace(pid, std::move(client.place));
        wants_ready_worker_ = ready_.pid <= 0 && !sockets_.are_withdrawn();
    }

    // If the worker fails to get ready, there is no second try before the next client has come.
    void prepare_worker() {
        wants_ready_worker_ = false;
        ready_.channel = std::make_unique<Channel>();
        ready_.pid = fork_worker(ready_.channel->workers_end.get(), *ready_.channel, run_ready_worker);
    }

    // A client gets this worker only after its cells have answered, so a library that stalls holds up nobody.
    // It reports the R that it has checked, so that the workers of a crowd need not each check it again.
    void hear_from_ready_worker() {
        auto known = std::make_shared<KnownRandomness>();
        ready_.has_cells = recv(ready_.channel->listeners_end.get(), known.get(), sizeof *known,
                                MSG_DONTWAIT) == sizeof *known;
        if (ready_.has_cells) {
            known_ = std::move(known);
        } else {
            ready_.channel.reset();
        }
    }

    struct ReadyWorker {
        pid_t pid = -1;
        std::unique_ptr<Channel> channel;
        bool has_cells = false;
    };

    // This member comes first, so that it still runs while the sockets below are closed.
    std::optional<Ticker> closing_ticker_;
    Descriptor signals_ = watch_signals();
    ListeningSockets sockets_;
    std::size_t descriptors_ = raise_limit_on_descriptors();
    Shares shares_;
    Discards discards_;
    std::list<Client> clients_;  // those that have no worker yet, the oldest first
    std::map<pid_t, Place> workers_;
    ReadyWorker ready_;
    std::shared_ptr<const KnownRandomness> known_;
    bool wants_ready_worker_ = true;
    bool took_users_ = true;
    Clock::time_point last_work_ = Clock::now();
    Clock::time_point next_tending_;
    Clock::time_point end_;  // it is set when the sockets are withdrawn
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
    for (bool goes_on = true; goes_on;) {
        try {
            goes_on = listener.step();
        } catch (const std::exception&) {
            // A user can cause a shortage, and must not be able to make the service absent by that.
            usleep(10'000);
        }
    }
}

}  // namespace crooked::service
