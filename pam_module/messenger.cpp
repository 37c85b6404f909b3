// This file sends the module's requests over a socket or to libcrooked, and limits the wait for each reply.
#include "messenger.h"

#include <dlfcn.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cstdio>
#include <ctime>

#include "protocol/service_socket.h"

namespace crooked::pam {
namespace {

using Name = InstalledFile::Name;

// The service says twice a second that it is working, even on a crowded host. At its first turn it must take
// a request within the short time, since the caller may have another way. Once it has the password, and when
// it is waited for, it may take as long as it needs, and only a silence of the other two lengths ends that.
constexpr int short_patience_ms = 1500;
constexpr int silence_after_password_ms = 10'000;
constexpr int long_patience_ms = 30'000;
// The module sets no deadline for the worker or the helper, since they put time limits on their own cells.
constexpr int while_it_lives = -1;

constexpr const char* silence =
    "its socket exists, but nothing answers there; restart it with: systemctl restart crooked.socket";

bool leads_to_service(Way way) {
    return way == Way::service || way == Way::wait;
}

int patience_for(Way way, Verb verb) {
    if (way == Way::service) return verb == Verb::verify ? silence_after_password_ms : short_patience_ms;
    return way == Way::wait ? long_patience_ms : while_it_lives;
}

const char* describe(int error) {
    const char* text = strerrordesc_np(error);  // unlike strerror, it is safe in threads
    return text != nullptr ? text : "unknown error";
}

std::int64_t milliseconds_now() {
    timespec now{};
    clock_gettime(CLOCK_MONOTONIC, &now);
    return std::int64_t{now.tv_sec} * 1000 + now.tv_nsec / 1'000'000;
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

}  // namespace

Messenger::Messenger(const Call& call) : call_(call) {
    const Options& options = call.options();
    request_.version = protocol::version;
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

Attempt Messenger::take(Step step, Verb verb) {
    attempt_ = {step, Ending::ruled_out, false};
    request_.isolation = step.isolation;
    request_.must_not_write = step.way == Way::read_only_worker ? 1 : 0;
    // The service counts a request against this uid, and sudo makes its real uid 0 before it calls PAM.
    request_.real_uid = leads_to_service(step.way) ? invoking_uid() : getuid();
    switch (step.way) {
        case Way::service:
            attempt_.ending = ask_service(verb);
            break;
        case Way::wait:
            attempt_.ending = wait_for_service(verb);
            break;
        case Way::worker:
        case Way::read_only_worker:
            attempt_.ending = ask_program(Name::worker, verb);
            break;
        case Way::helper:
            attempt_.ending = ask_program(Name::helper, verb);
            break;
        case Way::library:
            attempt_.ending = ask_library(verb);
            break;
        case Way::empty_host:
            reply_.result = Result::unknown;
            if (has_no_store()) attempt_.ending = Ending::answered;
            return attempt_;
    }
    if (attempt_.ending != Ending::answered) note_reason();
    return attempt_;
}

void Messenger::prepare(Verb verb) {
    request_.verb = verb;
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

// ---- The service

Ending Messenger::ask_service(Verb verb) {
    call_.debug("asking the service");
    const Ending first = call_service(verb, protocol::identify_etc());
    if (reply_.result != Result::other_etc || attempt_.sent_password) return first;
    // Any user can have passwd replaced again and again, with chsh, so the second try names the files by
    // their folder. The first does not, because the service of release 0.3 knows only the files themselves.
    return call_service(verb, protocol::identify_etc_by_folder());
}

Ending Messenger::call_service(Verb verb, const protocol::Etc& etc) {
    const protocol::ServiceSocket service(uid_of_queue(), patience_for(attempt_.step.way, Verb::offer));
    const int error = service.error();
    request_.etc = etc;

    if (error == 0) {
        has_met_service_ = true;
        service_gone_since_.reset();
        return ask_over_socket(service.get(), verb);
    }
    if (service.is_absent()) {
        // A service that goes away during a PAM call is most likely being restarted, and a user can wait for
        // that at the prompt. So for a while it counts as busy, and not as absent.
        constexpr int restart_ms = 2000;
        if (!service_gone_since_) service_gone_since_ = milliseconds_now();
        const bool may_return = has_met_service_ && milliseconds_now() - *service_gone_since_ < restart_ms;
        return because("it is not running", may_return ? Ending::busy : Ending::ruled_out);
    }
    if (error == EINTR) return because("its queue is full", Ending::busy);
    if (error == EAGAIN) return because(silence, Ending::silent);
    // systemd's RestrictAddressFamilies= gives EAFNOSUPPORT.
    const bool is_forbidden = is_refusal_by_policy(error) || error == EAFNOSUPPORT;
    return because(describe(error), is_forbidden ? Ending::ruled_out : Ending::failed);
}

// A service that only puts the request off is asked again and again. One call can outlast the deadline, if it
// waits in a long queue, and it must not be the last merely because the service is restarted at its end.
Ending Messenger::wait_for_service(Verb verb) {
    constexpr int pause_ms = 100;
    constexpr int least_calls = 3;
    const std::int64_t deadline = milliseconds_now() + long_patience_ms;
    for (int calls = 1;; ++calls) {
        const Ending ending = ask_service(verb);
        if (ending != Ending::busy || attempt_.sent_password) return ending;
        if (calls >= least_calls && milliseconds_now() >= deadline) return ending;
        poll(nullptr, 0, pause_ms);
    }
}

// ---- The programs and the library

Ending Messenger::ask_program(Name program, Verb verb) {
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
            return because(describe(error), is_refusal_by_policy(error) ? Ending::ruled_out : Ending::failed);
        }
        running_ = program;
    }
    const Ending ending = ask_over_socket(program_.socket(), verb);
    if (ending != Ending::answered && was_killed_by_filter(program_.kill())) {
        return because("a system-call filter has killed it", Ending::ruled_out);
    }
    // The helper must confirm a right password by its exit status as well.
    if (program == Name::helper && reply_.result == Result::success && ending == Ending::answered &&
        program_.wait() != 0) {
        return because("crooked-chkpwd accepted the password and then failed, so the password is refused",
                       Ending::answered);
    }
    return ending == Ending::busy ? Ending::failed : ending;
}

Ending Messenger::ask_library(Verb verb) {
    call_.debug("asking libcrooked, in this process");
    const InstalledFile file(Name::library);
    void* library = file.path() != nullptr ? dlopen(file.path(), RTLD_NOW | RTLD_LOCAL) : nullptr;
    void* answer = library != nullptr ? dlvsym(library, "crooked_answer", "CROOKED_3") : nullptr;
    // The result stays like this unless libcrooked delivers another.
    const char* cause = answer == nullptr ? dlerror() : nullptr;
    reply_.result = Result::busy;
    reply_.text.assign(cause != nullptr ? cause : "out of memory");
    if (answer != nullptr) {
        const protocol::Deliver deliver = [](void* context, const void* reply) {
            auto& self = *static_cast<Messenger*>(context);
            std::memcpy(&self.reply_, reply, sizeof self.reply_);
            static_cast<void>(self.take_reply());
        };
        prepare(verb);
        reinterpret_cast<protocol::AnswerFunction>(answer)(&request_, sizeof request_, deliver, this);
        wipe_passwords();
    }
    if (library != nullptr) dlclose(library);
    const Ending ending = ending_of_reply(verb);
    return ending == Ending::busy ? Ending::failed : ending;
}

// ---- Talking over a socket

Ending Messenger::ask_over_socket(int socket, Verb verb) {
    if (verb == Verb::verify) {
        const Ending offered = exchange(socket, Verb::offer);
        if (offered != Ending::answered) return offered;
        // Nothing that a server says before it has the password can count as a verdict on it.
        if (reply_.result != Result::offer_taken) {
            reply_.result = Result::fault;
            return Ending::answered;
        }
    }
    attempt_.sent_password = verb != Verb::status && verb != Verb::plan_change;
    return exchange(socket, verb);
}

Ending Messenger::exchange(int socket, Verb verb) {
    prepare(verb);
    // The request fits in the socket's empty buffer. If sending fails, the server may still have said why.
    if (send(socket, &request_, sizeof request_, MSG_DONTWAIT | MSG_NOSIGNAL) != sizeof request_) {
        shutdown(socket, SHUT_WR);
    }
    wipe_passwords();
    const int patience_ms = patience_for(attempt_.step.way, verb);
    bool has_heard = false;
    for (int left_ms = patience_ms;;) {
        const std::optional<Ending> lost = receive(socket, left_ms);
        if (lost == Ending::silent && (!has_heard || patience_ms != short_patience_ms)) {
            return because(silence, Ending::silent);
        }
        if (lost) return because("it gave no answer", Ending::busy);
        if (take_reply()) return ending_of_reply(verb);
        has_heard = true;
        if (patience_ms != short_patience_ms) left_ms = patience_ms;
    }
}

// Fills reply_, and takes the time that it has waited from `patience_ms`.
std::optional<Ending> Messenger::receive(int socket, int& patience_ms) {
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
        if (got == 0 || (got < 0 && errno != EAGAIN)) return Ending::busy;
        if (got < 0 && is_last_look) return has_deadline ? Ending::silent : Ending::busy;
    }
    return reply_.version == protocol::version ? std::nullopt : std::optional(Ending::busy);
}

// Returns true if reply_ is the answer, and false if it is one of the replies that come before that.
bool Messenger::take_reply() {
    reply_.text.back() = '\0';
    if (reply_.result == Result::log) call_.log(LOG_PRI(reply_.log_priority), reply_.text.data());
    return reply_.result != Result::log && reply_.result != Result::working;
}

Ending Messenger::ending_of_reply(Verb verb) const {
    const Result result = reply_.result;
    if (result == Result::declined) return Ending::ruled_out;
    // Some file systems give the store a new inode number whenever a user has pushed it out of the cache. So
    // the service's word counts only if the number has stayed the same here.
    if (result == Result::other_etc && reply_.log_priority == protocol::other_store &&
        protocol::identify_etc().store == request_.etc.store) {
        return Ending::ruled_out;
    }
    if (result == Result::busy || result == Result::other_etc) return Ending::busy;
    if (verb == Verb::status) {
        const bool is_status =
            result == Result::ours || result == Result::not_ours || result == Result::unknown;
        return is_status ? Ending::answered : Ending::failed;
    }
    // Nothing is hashed for an offer, so its fault cannot be an alarm.
    const bool is_no_alarm = verb == Verb::offer || reply_.log_priority == protocol::fault_without_alarm;
    return result == Result::fault && is_no_alarm ? Ending::fault : Ending::answered;
}

// ---- Saying why no way has answered

Ending Messenger::because(const char* reason, Ending ending) {
    reply_.result = Result::fault;
    reply_.text.assign(reason);
    return ending;
}

void Messenger::note_reason() {
    const Way way = attempt_.step.way;
    const char* name = leads_to_service(way) ? "the service"
                       : way == Way::helper  ? "crooked-chkpwd"
                       : way == Way::library ? "libcrooked"
                                             : "crookedd";
    std::array<char, 512> entry{};
    static_cast<void>(std::snprintf(entry.data(), entry.size(), "; %s: %.400s", name, reply_.text.data()));
    if (std::strstr(reasons_.data(), entry.data()) == nullptr) {
        std::strncat(reasons_.data(), entry.data(), reasons_.size() - 1 - reasons_.view().size());
    }
    call_.debug(reply_.text.data());
}

Result Messenger::give_up() {
    static_cast<void>(std::snprintf(reply_.text.data(), reply_.text.size(),
                                    "no part of crooked could serve this call, so it is refused%s",
                                    reasons_.data()));
    return Result::fault;
}

}  // namespace crooked::pam
