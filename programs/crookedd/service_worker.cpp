// This file serves one client of the service. It checks what the client may ask, and passes the request to a
// Responder.
#include "service_worker.h"

#include <sys/socket.h>
#include <syslog.h>
#include <unistd.h>

#include <csignal>

#include "base/error.h"
#include "peer.h"
#include "process/system_log.h"
#include "requests/responder.h"
#include "ticker.h"

namespace crooked::service {
namespace {

using protocol::make_reply;
using protocol::Reply;
using protocol::Request;
using protocol::Verb;

// The module has the password in hand when it makes its offer, so only a crowded host needs this long.
constexpr std::chrono::seconds time_for_password(5);

volatile std::sig_atomic_t heartbeat_socket = -1;

void send_heartbeat(int /*signal*/) {
    static constexpr Reply working{protocol::version, Result::working, 0, 0, 0, {}};
    const int saved = errno;
    send(heartbeat_socket, &working, sizeof working, MSG_DONTWAIT | MSG_NOSIGNAL);
    errno = saved;
}

bool may_be_same(protocol::FileIdentity theirs, protocol::FileIdentity ours) {
    return theirs == ours || theirs == protocol::hidden_file;
}

// This check protects an honest client from a wrong answer. It grants nothing, so the client's word will do.
// Each file may be named in either way, since the client may have a mount of one and not of the other.
std::optional<Reply> refusal_of_other_etc(const protocol::Etc& theirs) {
    const protocol::Etc files = protocol::identify_etc();
    if (!may_be_same(theirs.store, files.store)) {
        Reply reply = make_reply(Result::other_etc,
                                 "it has another store than the calling program, which may be in a chroot");
        // A stat that has failed here says nothing about the caller's store.
        if (files.store != protocol::hidden_file) reply.log_priority = protocol::other_store;
        return reply;
    }
    if ((theirs.passwd == files.passwd || theirs.passwd == protocol::identify_by_folder("/etc/passwd")) &&
        (may_be_same(theirs.shadow, files.shadow) ||
         theirs.shadow == protocol::identify_by_folder("/etc/shadow"))) {
        return std::nullopt;
    }
    return make_reply(Result::other_etc,
                      "it has other account files than the calling program; if that has a mount or a link of "
                      "passwd or shadow, restart it");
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
    if (const auto refusal = refusal_of_other_etc(request.etc)) return *refusal;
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
    Reply reply = protocol::catching_faults([&] {
        // The client could have named another account in its offer.
        peer.require_permission(session.site_for(request), request.user.view());
        return Responder(session, Responder::Place::service).answer(request);
    });
    if (reply.result == Result::fault && !session.has_raised_alarm()) {
        reply.log_priority = protocol::fault_without_alarm;
    }
    // The client may not be the module, so guesses and faults are logged here.
    if (reply.result == Result::wrong) {
        log(LOG_NOTICE,
            concat("password check failed for user (", user, "), asked by uid ", std::to_string(peer.uid())));
    }
    if (!reply.text.view().empty()) log(LOG_ERR, reply.text.data());
    return reply;
}

void converse(int socket, Verb paid_for, Session& session) {
    const protocol::Connection connection(socket);
    const Peer peer(socket);
    Session::stop_hashing_when_closed(socket);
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
    const auto answer_as_paid = [&](Request& request, const Peer& sender, Session& own) {
        // A client that has used sendfile(2) can rewrite a request while it is queued, to guess at the lower
        // price.
        if (paid_for == Verb::status) request.verb = Verb::status;
        return answer_first_request(request, sender, own);
    };
    // The module sends a request in one piece. So a client that has sent only a part gets no time for the
    // rest, and cannot tie up a worker that way.
    if (serve(std::chrono::seconds(0), answer_as_paid) != Result::offer_taken) return;
    static_cast<void>(serve(time_for_password, answer_password));
}

}  // namespace

void log(int priority, const std::string& line) {
    send_to_log(concat("<", std::to_string(LOG_AUTHPRIV | priority), ">crookedd[", std::to_string(getpid()),
                       "]: ", log_text(line), "\n"));
}

void serve_client(int socket, Verb paid_for, Session& session) {
    converse(socket, paid_for, session);
    // The client can make this close slow. Left to our exit, it would no longer count against the client's
    // share.
    const Ticker ticker;
    close(socket);
    // The cells are killed next, and are to reap themselves. children.h says why.
    static_cast<void>(std::signal(SIGCHLD, SIG_IGN));
}

}  // namespace crooked::service
