// This file sends the module's requests over a socket or to libcrooked, and limits the wait for each reply.
#include "messenger.h"

#include <dlfcn.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cstdio>
#include <ctime>

namespace crooked::pam {
namespace {

using Name = InstalledFile::Name;

// The module sets no deadline for the worker or the helper, since they put time limits on their own cells.
constexpr int while_it_lives = -1;
// A service that has taken a password reports twice a second that it is working, even on a crowded host.
constexpr int silence_after_password_ms = 10'000;

const char* describe(int error) {
    const char* text = strerrordesc_np(error);  // unlike strerror, it is safe in threads
    return text != nullptr ? text : "unknown error";
}

// Waits for a short step at most, and returns the milliseconds that have passed. They are measured, because a
// signal can cut the wait short. They are capped, because the time that this program has spent suspended must
// not count against the server.
int wait_for_input(int socket) {
    constexpr int step_ms = 100;
    const std::int64_t start = milliseconds_now();
    pollfd readable{socket, POLLIN, 0};
    poll(&readable, 1, step_ms);
    return static_cast<int>(std::clamp<std::int64_t>(milliseconds_now() - start, 1, step_ms));
}

// Returns 0 or an errno.
int connect_to_service(int socket, int patience_ms) {
    // A blocking connect waits this long if the service's queue is full.
    const timeval patience{patience_ms / 1000, patience_ms % 1000 * 1000L};
    sockaddr_un address{AF_UNIX, {}};
    std::memcpy(address.sun_path, protocol::socket_path, std::strlen(protocol::socket_path));
    ucred peer{};
    socklen_t size = sizeof peer;
    if (setsockopt(socket, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience) != 0 ||
        connect(socket, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 ||
        getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0) {
        return errno;
    }
    return peer.uid == 0 ? 0 : EPERM;  // only a service that runs as root is believed
}

bool is_shortage(int error) {
    return error == EMFILE || error == ENFILE || error == ENOMEM || error == ENOBUFS;
}

// Returns a number that changes whenever a file in /etc is replaced. Inodes are reused, so the files'
// identities alone can miss two replacements in a row.
std::int64_t time_of_etc() {
    struct stat etc {};
    stat("/etc", &etc);  // a failure leaves zeros
    return std::int64_t{etc.st_ctim.tv_sec} * 1'000'000'000 + etc.st_ctim.tv_nsec;
}

}  // namespace

std::int64_t milliseconds_now() {
    timespec now{};
    clock_gettime(CLOCK_MONOTONIC, &now);
    return std::int64_t{now.tv_sec} * 1000 + now.tv_nsec / 1'000'000;
}

Messenger::Messenger(const Call& call) : call_(call) {
    const Options& options = call.options();
    request_.version = protocol::version;
    request_.real_uid = getuid();
    request_.is_set_id = is_set_id() ? 1 : 0;
    request_.is_forced_change = call.has_flag(PAM_CHANGE_EXPIRED_AUTHTOK) ? 1 : 0;
    request_.options.cost = options.cost.value_or(0);
    request_.options.has_cost = options.cost ? 1 : 0;
    request_.options.minlen = options.minlen;
    request_.options.remember = options.remember;
    request_.options.enroll = options.enroll ? 1 : 0;
    request_.options.obscure = options.obscure ? 1 : 0;
    request_.options.enforce_for_root = options.enforce_for_root ? 1 : 0;
    request_.options.method.assign(options.method);
    if (!call.uses_system_store()) request_.options.named_store.assign(options.store);
    request_.pam_service.assign(call.item(PAM_SERVICE));
    request_.remote_host.assign(call.item(PAM_RHOST));
    // A name that had to be cut could be another account's. No account has the empty name.
    if (!request_.user.assign(call.user())) request_.user.assign("");
}

void Messenger::prepare(Verb verb) {
    request_.verb = verb;
    request_.isolation =
        requires_cells_ || requires_cells_for_now_ ? Isolation::required : call_.options().isolation;
    if (verb == Verb::verify || verb == Verb::store_password) {
        request_.password.assign(call_.item(PAM_AUTHTOK));
    }
    if (verb == Verb::authorise_change || verb == Verb::store_password) {
        request_.old_password.assign(call_.item(PAM_OLDAUTHTOK));
    }
}

void Messenger::wipe_passwords() {
    explicit_bzero(&request_.password, sizeof request_.password);
    explicit_bzero(&request_.old_password, sizeof request_.old_password);
}

// ---- The three kinds of way

Result Messenger::ask_service(Verb verb, int patience_ms) {
    call_.debug("asking the service");
    Result result = Result::other_etc;
    // A writer may just have replaced one of the account files, so the identities get a second chance.
    for (int tries = 0; tries < 2 && result == Result::other_etc; ++tries) {
        const int service = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
        const int error = service < 0 ? errno : connect_to_service(service, patience_ms);
        if (error == 0) {
            const std::int64_t before = time_of_etc();
            request_.etc = protocol::identify_etc();
            result = ask_over_socket(service, verb, patience_ms);
            // Any user can have passwd replaced again and again, with chsh. That must not pass for a chroot.
            if (result == Result::other_etc && tries > 0 &&
                (time_of_etc() != before || protocol::identify_etc() != request_.etc)) {
                result = Result::busy;
            }
            // Closing would not end the connection if the calling program has forked meanwhile.
            shutdown(service, SHUT_RDWR);
        }
        if (service >= 0) close(service);
        if (error != 0) {
            met_silence_ = false;
            requires_cells_ = requires_cells_ || is_shortage(error);
            const bool is_full = error == EAGAIN;
            const bool is_absent = error == ENOENT || error == ECONNREFUSED;
            reply_.text.assign(is_absent ? "it is not running" : describe(error));
            result = is_full || error == EINTR ? Result::busy : Result::declined;
        }
    }
    // A user could fill the service, and a hostile library could make it fail, in order to have a sandboxed
    // root program load the libraries outside cells. So this call then insists on cells. A service that is
    // silent before it has the password may really be stopped, so that holds only until
    // stop_requiring_cells().
    if (result == Result::busy && met_silence_ && !has_sent_password()) {
        requires_cells_for_now_ = true;
    } else if (result == Result::busy || has_sent_password()) {
        requires_cells_ = true;
    }
    return is_answer(result) ? result : no_answer(result, "the service", reply_.text.data());
}

Result Messenger::ask_program(Name program, Verb verb) {
    const int sent_before = passwords_sent_;
    const Result result = start_and_ask(program, verb);
    if (result != Result::declined || program != Name::worker || verb != Verb::verify ||
        passwords_sent_ == sent_before) {
        return result;
    }
    // The calling program's system-call filter has killed the worker after it got the password. That is most
    // likely for the write that follows a right one, and a login never needs a write. The second worker meets
    // the same policy as the first, so it hashes in cells if the first one did.
    request_.must_not_write = 1;
    return start_and_ask(program, verb);
}

Result Messenger::start_and_ask(Name program, Verb verb) {
    const char* way = program == Name::worker ? "crookedd" : "crooked-chkpwd";
    call_.debug(program == Name::worker ? "asking a worker" : "asking the helper");
    // The program may have been killed while a prompt waited.
    if (running_ != program || program_.has_ended()) {
        program_.wait();
        const InstalledFile file(program);
        const std::array<const char*, 3> arguments{file.path(),
                                                   program == Name::worker ? "--worker" : nullptr, nullptr};
        const int error = file.path() == nullptr
                              ? ENOMEM
                              : program_.start(arguments.data(), SOCK_STREAM, Child::Visibility::hidden);
        if (error != 0) {
            return no_answer(is_refusal_by_policy(error) ? Result::declined : Result::busy, way,
                             describe(error));
        }
        running_ = program;
    }
    const Result result = ask_over_socket(program_.socket(), verb, while_it_lives);
    if (!is_answer(result)) {
        if (was_killed_by_filter(program_.kill())) {
            return no_answer(Result::declined, way, "a system-call filter has killed it");
        }
        return no_answer(result, way, reply_.text.data());
    }
    // The helper must confirm a right password by its exit status as well.
    if (program == Name::helper && result == Result::success && program_.wait() != 0) {
        reply_.text.assign(
            "crooked-chkpwd accepted the password and then failed, so the password is refused");
        return Result::fault;
    }
    return result;
}

Result Messenger::ask_library(Verb verb) {
    call_.debug("asking libcrooked, in this process");
    const InstalledFile file(Name::library);
    void* library = file.path() != nullptr ? dlopen(file.path(), RTLD_NOW | RTLD_LOCAL) : nullptr;
    void* answer = library != nullptr ? dlvsym(library, "crooked_answer", "CROOKED_3") : nullptr;
    if (answer == nullptr) {
        const char* cause = dlerror();
        reply_.result = Result::busy;
        reply_.text.assign(cause != nullptr ? cause : "out of memory");
    } else {
        const protocol::Deliver deliver = [](void* context, const void* reply) {
            auto& self = *static_cast<Messenger*>(context);
            std::memcpy(&self.reply_, reply, sizeof self.reply_);
            static_cast<void>(self.take_reply());
        };
        prepare(verb);
        if (verb == Verb::status) request_.isolation = Isolation::required;
        reinterpret_cast<protocol::AnswerFunction>(answer)(&request_, sizeof request_, deliver, this);
        wipe_passwords();
    }
    if (library != nullptr) dlclose(library);
    return is_answer(reply_.result) ? reply_.result
                                    : no_answer(reply_.result, "libcrooked", reply_.text.data());
}

// ---- Talking over a socket

Result Messenger::ask_over_socket(int socket, Verb verb, int patience_ms) {
    if (verb == Verb::verify) {
        const Result taken = exchange(socket, Verb::offer, patience_ms);
        // Nothing that a server says before it has the password can count as a verdict on it.
        if (taken != Result::offer_taken) return is_answer(taken) ? Result::fault : taken;
        if (patience_ms != while_it_lives) patience_ms = std::max(patience_ms, silence_after_password_ms);
    }
    const Result result = exchange(socket, verb, patience_ms);
    if (verb != Verb::status && verb != Verb::plan_change) ++passwords_sent_;
    return result;
}

Result Messenger::exchange(int socket, Verb verb, int patience_ms) {
    prepare(verb);
    // The request fits in the socket's empty buffer. If sending fails, the server may still have said why.
    if (send(socket, &request_, sizeof request_, MSG_DONTWAIT | MSG_NOSIGNAL) != sizeof request_) {
        shutdown(socket, SHUT_WR);
    }
    wipe_passwords();
    met_silence_ = true;
    for (int left_ms = patience_ms; receive(socket, left_ms);) {
        met_silence_ = false;
        if (take_reply()) return reply_.result;
        // A service that has the password may take as long as it needs. One that has not must be quick.
        if (verb == Verb::verify) left_ms = patience_ms;
    }
    reply_.text.assign("it gave no answer");
    return Result::busy;
}

// Fills reply_, and takes the time that it has waited from `patience_ms`. Returns false if the server has
// gone or the time is up.
bool Messenger::receive(int socket, int& patience_ms) {
    const bool has_deadline = patience_ms != while_it_lives;
    for (std::size_t held = 0; held < sizeof reply_;) {
        // Another thread's child may hold the program's end of the socket open, so its end of file may not
        // come.
        const bool is_last_look = has_deadline ? patience_ms == 0 : program_.has_ended();
        const int waited_ms = is_last_look ? 0 : wait_for_input(socket);
        if (has_deadline) patience_ms = std::max(patience_ms - waited_ms, 0);
        const ssize_t got =
            recv(socket, reinterpret_cast<char*>(&reply_) + held, sizeof reply_ - held, MSG_DONTWAIT);
        if (got > 0) held += static_cast<std::size_t>(got);
        const bool has_gone = got == 0 || (got < 0 && errno != EAGAIN);
        if (has_gone) met_silence_ = false;
        if (has_gone || (got < 0 && is_last_look)) return false;
    }
    return reply_.version == protocol::version;
}

// Returns true if reply_ is the answer, and false if it is one of the replies that come before that.
bool Messenger::take_reply() {
    reply_.text.back() = '\0';
    if (reply_.result == Result::log) call_.log(LOG_PRI(reply_.log_priority), reply_.text.data());
    return reply_.result != Result::log && reply_.result != Result::working;
}

// ---- Saying why no way has answered

Result Messenger::no_answer(Result result, const char* way, const char* reason) {
    std::array<char, 512> entry{};
    static_cast<void>(std::snprintf(entry.data(), entry.size(), "; %s: %.400s", way, reason));
    if (std::strstr(reasons_.data(), entry.data()) == nullptr) {
        std::strncat(reasons_.data(), entry.data(), reasons_.size() - 1 - reasons_.view().size());
    }
    call_.debug(reason);
    return result;
}

Result Messenger::give_up() {
    static_cast<void>(std::snprintf(reply_.text.data(), reply_.text.size(),
                                    "no part of crooked could serve this call, so it is refused%s",
                                    reasons_.data()));
    return Result::fault;
}

}  // namespace crooked::pam
