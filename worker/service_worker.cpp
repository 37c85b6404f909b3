// This file serves one client of the service. It asks the kernel who the client is, decides what that user
// may ask, and passes the request to a Responder.
#include "service_worker.h"

#include <sys/socket.h>
#include <syslog.h>

#include <csignal>

#include "base/error.h"
#include "ticker.h"
#include "worker/responder.h"

namespace crooked::service {
namespace {

using protocol::make_reply;
using protocol::Reply;
using protocol::Request;
using protocol::Verb;

// The module has the password in hand when it makes its offer, so only a crowded host needs this long.
constexpr std::chrono::seconds time_for_password(5);

// The client hears twice a second that its worker is alive. The module can then give up on a service that has
// been stopped, and still wait for one that is only slow.
constexpr std::chrono::milliseconds heartbeat_interval(500);
volatile std::sig_atomic_t heartbeat_socket = -1;

void send_heartbeat(int /*signal*/) {
    static constexpr Reply working{protocol::version, Result::working, 0, 0, 0, {}};
    const int saved = errno;
    send(heartbeat_socket, &working, sizeof working, MSG_DONTWAIT | MSG_NOSIGNAL);
    errno = saved;
}

// The kernel shows this id for a peer that has none in our user namespace, so it stands for no one in
// particular.
id_t overflow_id(std::string_view file) {
    constexpr id_t usual = 65534;
    const SystemFile setting(concat("/proc/sys/kernel/", file));
    if (setting.is_closed()) return usual;
    const Secret text = setting.read(16);
    std::string_view line = text.reveal();
    return to_number(take_until(line, '\n')).value_or(usual);
}

// A Peer is the process at the other end of the socket, as it was when it connected.
class Peer {
  public:
    explicit Peer(int socket) : socket_(socket) {
        socklen_t size = sizeof ids_;
        if (getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &ids_, &size) != 0) {
            fail_errno("cannot tell who is asking");
        }
    }

    [[nodiscard]] uid_t uid() const { return ids_.uid; }

    // Root and the store's group may check anyone's password, since they could read the records. Others may
    // check only their own. Throws Fault::denied otherwise.
    void require_permission(const Site& site, std::string_view user) const {
        if (ids_.uid == 0 || is_in_group_of_store()) return;
        if (ids_.uid == overflow_id("overflowuid")) {
            fail(Fault::denied, "uid ", std::to_string(ids_.uid),
                 " stands for any unmapped user, and owns no account");
        }
        // A user may check only their own password. A uid with no account is therefore refused at the offer,
        // so subordinate uids cannot keep the service's workers waiting.
        if (local_uid_of(site, user) != ids_.uid) refuse_others_password(ids_.uid);
    }

  private:
    [[nodiscard]] bool is_in_group_of_store() const {
        struct stat store {};
        if (lstat(protocol::system_store, &store) != 0 || !S_ISDIR(store.st_mode) ||
            (store.st_mode & S_IRGRP) == 0) {
            return false;
        }
        socklen_t size = 0;
        getsockopt(socket_, SOL_SOCKET, SO_PEERGROUPS, nullptr, &size);  // this fails, and gives the size
        std::vector<gid_t> groups(size / sizeof(gid_t));
        if (getsockopt(socket_, SOL_SOCKET, SO_PEERGROUPS, groups.data(), &size) != 0) groups.clear();
        groups.push_back(ids_.gid);
        return std::ranges::count(groups, store.st_gid) > 0 && store.st_gid != overflow_id("overflowgid");
    }

    int socket_;
    ucred ids_{};
};

// This check protects an honest client from a wrong answer. It grants nothing, so the client's word will do.
bool shares_our_etc(const protocol::Etc& theirs) {
    const protocol::Etc ours = protocol::identify_etc();
    const auto may_be_same = [](protocol::FileIdentity their_file, protocol::FileIdentity our_file) {
        return their_file == our_file || their_file == protocol::hidden_file;
    };
    return theirs.passwd == ours.passwd && may_be_same(theirs.shadow, ours.shadow) &&
           may_be_same(theirs.store, ours.store);
}

// Takes out of a request all that its sender may not choose.
void distrust(Request& request, const Peer& peer) {
    request.isolation = Isolation::required;
    request.options.named_store.assign("");
    request.must_not_write = 0;
    if (peer.uid() == 0) return;
    request.options.method.assign("");
    request.options.has_cost = 0;
}

Reply answer_first_request(Request& request, const Peer& peer, Session& session) {
    if ((request.verb != Verb::status && request.verb != Verb::offer) ||
        !request.options.named_store.view().empty()) {
        return make_reply(Result::declined,
                          "the service only checks passwords of the system store, after an offer");
    }
    if (!shares_our_etc(request.etc)) {
        return make_reply(Result::other_etc,
                          "it has other account files than the calling program, which may be in a chroot");
    }
    distrust(request, peer);
    Reply reply = declining_if_denied([&] {
        if (request.verb == Verb::offer) {
            peer.require_permission(session.site_for(request), request.user.view());
        }
        return Responder(session, Responder::Place::service).answer(request);
    });
    // A service that is in trouble must not lock out those who can log in without it.
    if (reply.result == Result::fault) reply.result = Result::busy;
    return reply;
}

Reply answer_password(Request& request, const Peer& peer, Session& session) {
    if (request.verb != Verb::verify) {
        return make_reply(Result::malformed, "only a password may follow an offer");
    }
    distrust(request, peer);
    const std::string user = log_field(request.user.view());
    const Reply reply = protocol::catching_faults([&] {
        // The client could have named another account in its offer.
        peer.require_permission(session.site_for(request), request.user.view());
        return Responder(session, Responder::Place::service).answer(request);
    });
    // The client may not be the module, so guesses and faults are logged here.
    if (reply.result == Result::wrong) {
        log(LOG_NOTICE,
            concat("password check failed for user (", user, "), asked by uid ", std::to_string(peer.uid())));
    }
    if (!reply.text.view().empty()) log(LOG_ERR, reply.text.data());
    return reply;
}

}  // namespace

void log(int priority, const std::string& line) {
    syslog(priority, "%s", log_text(line).c_str());
}

void serve_client(int socket, Session& session) {
    const protocol::Connection connection(socket);
    const Peer peer(socket);
    const Ticker ticker(heartbeat_interval, send_heartbeat);
    const auto serve = [&](std::chrono::seconds patience, auto answer) {
        const auto request = connection.receive(patience);
        if (!request) return Result::malformed;
        heartbeat_socket = socket;
        const Reply reply = answer(*request, peer, session);
        heartbeat_socket = -1;
        connection.send(reply);
        return reply.result;
    };
    // The module sends a request in one piece. So a client that has sent only a part gets no time for the
    // rest, and cannot tie up a worker that way.
    if (serve(std::chrono::seconds(0), answer_first_request) != Result::offer_taken) return;
    static_cast<void>(serve(time_for_password, answer_password));
}

}  // namespace crooked::service
