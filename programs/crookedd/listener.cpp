// A listener is the process that serves one of the service's sockets. It accepts connections, queues each one
// in its share, and gives it to a fresh worker process when its turn has come. It never holds a password: of
// a request it looks only at the first few fields.
#include "listener.h"

#include <poll.h>
#include <sys/socket.h>
#include <syslog.h>
#include <unistd.h>

#include <csignal>
#include <cstddef>
#include <list>

#include "children.h"
#include "ready_worker.h"
#include "service_worker.h"
#include "ticker.h"

namespace crooked::service {
namespace {

using namespace std::chrono_literals;

constexpr auto time_for_request = 2s;
constexpr auto idle_time_before_exit = 60s;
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

void note_waste(Share& share) {
    if (const auto news = share.note_waste(Clock::now())) log(LOG_WARNING, *news);
}

struct Worker {
    Forked process;
    Place place;
};

Forked fork_worker(int socket, const std::function<void(int)>& work) {
    return fork_child_for(socket, [&](int own) {
        static_cast<void>(std::signal(SIGCHLD, SIG_DFL));  // a worker must learn how a cell has ended
        const sigset_t none{};
        sigprocmask(SIG_SETMASK, &none, nullptr);
        work(own);
    });
}

class Listener : NotCopyable {
  public:
    Listener(int socket, LocalUids& local_uids, std::size_t descriptors)
        : socket_(socket), descriptors_(descriptors), shares_(local_uids) {}

    // Waits for something to happen, and handles it. Returns false when the listener is to end.
    bool step() {
        std::vector<pollfd> events{{requests_to_end_.fd(), POLLIN, 0},
                                   {is_ending_ ? -1 : socket_, POLLIN, 0},
                                   {ready_.channel.get(), POLLIN, 0}};
        // poll always reports a worker or a client that has gone.
        for (const Worker& worker : workers_) events.push_back({worker.process.lifeline.get(), 0, 0});
        for (const Client& client : clients_) {
            events.push_back({client.socket.get(), client.verb ? short{0} : short{POLLIN}, 0});
        }
        if (poll(events.data(), events.size(), milliseconds_to_sleep()) < 0) return true;
        const Ticker ticker;
        if (!workers_.empty()) last_work_ = last_call_ = Clock::now();
        if (events[0].revents != 0 && requests_to_end_.take()) is_ending_ = true;
        if (events[2].revents != 0) hear_from_ready_worker();
        auto event = events.begin() + 3;
        std::erase_if(workers_, [&](const Worker& /*worker*/) { return (event++)->revents != 0; });
        std::erase_if(clients_, [&](Client& client) { return !keeps_waiting(client, (event++)->revents); });
        if (is_ending_) return !workers_.empty();
        start_workers();
        if (events[1].revents != 0) accept_clients();

        const auto now = Clock::now();
        if (!workers_.empty()) last_work_ = now;
        if (!workers_.empty() || !clients_.empty()) last_call_ = now;
        if (wants_ready_worker_ && now - last_work_ >= quiet_time_before_preparing) prepare_worker();
        return now - last_call_ < idle_time_before_exit;
    }

  private:
    [[nodiscard]] int milliseconds_to_sleep() const {
        if (!clients_.empty() || (wants_ready_worker_ && workers_.empty())) return tick_ms;
        return static_cast<int>(std::chrono::milliseconds(idle_time_before_exit).count());
    }

    // ---- Admitting clients

    void accept_clients() {
        // A stream of new connections must not keep us from those that are waiting.
        for (int batch = 0; batch < 32; ++batch) {
            Descriptor socket(accept4(socket_, nullptr, nullptr, SOCK_CLOEXEC));
            if (!socket && errno != EAGAIN) usleep(10'000);  // out of descriptors or memory: do not spin
            if (!socket) return;
            const Peer peer(socket.get());
            Share& share = shares_.of_peer(peer);
            if (!admits(share, socket)) continue;
            clients_.push_back(
                {std::move(socket), peer.uid(), Place(share), {}, Clock::now() + time_for_request});
        }
    }

    // A client that is over its limit hears `busy`, and the module then takes another way or tries again.
    bool admits(Share& share, const Descriptor& client) {
        // Half of the descriptors are kept for root.
        const bool has_no_room = share.kind() != Share::Kind::root && clients_.size() >= descriptors_ / 2;
        if (!share.is_full() && !has_no_room) return true;
        tell(client, Result::busy,
             share.is_full() ? "this user has too many connections to the service"
                             : "the service has too many connections");
        note_waste(share);
        return false;
    }

    // Returns false if the client has gone or has been turned away.
    bool keeps_waiting(Client& client, short events) {
        // The next service starts only when this one has ended, so a long queue is left to it.
        if (is_ending_) {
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
            return true;
        });
    }

    void start_worker_for(Client& client, protocol::Verb verb) {
        Forked worker;
        if (ready_.has_cells && verb == protocol::Verb::offer &&
            hand_over(ready_.channel.get(), client.socket.get())) {
            worker = std::exchange(ready_, ReadyWorker()).process;
        } else {
            worker = fork_worker(client.socket.get(), [&](int socket) {
                Session session(log);
                session.assume(known_);
                serve_client(socket, verb, session);
            });
        }
        if (!worker.lifeline) {
            tell(client.socket, Result::busy, "the service cannot start a worker");
            return;
        }
        client.place.start_work(verb, Clock::now());
        workers_.push_back({std::move(worker), std::move(client.place)});
        wants_ready_worker_ = !ready_.channel;
    }

    // If the worker fails to get ready, there is no second try before the next client has come.
    void prepare_worker() {
        wants_ready_worker_ = false;
        std::array<int, 2> ends{};
        if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()) != 0) return;
        ready_.channel = Descriptor(ends[0]);
        ready_.process = fork_worker(Descriptor(ends[1]).get(), run_ready_worker);
    }

    // A client gets this worker only after its cells have answered, so a library that stalls holds up nobody.
    // It reports the R that it has checked, so that the workers of a crowd need not each check it again.
    void hear_from_ready_worker() {
        auto known = std::make_shared<KnownRandomness>();
        ready_.has_cells =
            recv(ready_.channel.get(), known.get(), sizeof *known, MSG_DONTWAIT) == sizeof *known;
        if (ready_.has_cells) {
            known_ = std::move(known);
        } else {
            ready_ = ReadyWorker();
        }
    }

    struct ReadyWorker {
        Forked process;
        Descriptor channel;
        bool has_cells = false;
    };

    int socket_;
    std::size_t descriptors_;
    RequestsToEnd requests_to_end_;
    Shares shares_;
    std::list<Client> clients_;  // those that have no worker yet, the oldest first
    std::list<Worker> workers_;
    ReadyWorker ready_;
    std::shared_ptr<const KnownRandomness> known_;
    bool wants_ready_worker_ = true;
    bool is_ending_ = false;
    Clock::time_point last_work_ = Clock::now();
    Clock::time_point last_call_ = Clock::now();
};

}  // namespace

void run_listener(int socket, LocalUids& local_uids, std::size_t descriptors) {
    // Where the kernel shares the processors among sessions, one user's work then takes no time from
    // another's.
    setsid();
    Listener listener(socket, local_uids, descriptors);
    repeat([&] { return listener.step(); });
}

}  // namespace crooked::service
