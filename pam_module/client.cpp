// This file holds the order in which the module tries its four ways, and the rules for moving on to the next.
#include "client.h"

#include <poll.h>
#include <security/pam_modutil.h>

namespace crooked::pam {
namespace {

using Name = InstalledFile::Name;

bool is_status(Result result) {
    return result == Result::ours || result == Result::not_ours || result == Result::unknown;
}

}  // namespace

Client::Client(const Call& call)
    : call_(call), messenger_(call), may_read_store_(!call.uses_system_store() || may_read_store()) {}

Result Client::ask(Verb verb) {
    const Result result = verb == Verb::status        ? status()
                          : verb == Verb::verify      ? verify()
                          : verb == Verb::plan_change ? plan_change()
                                                      : ask_for_change(verb);
    return is_answer(result) ? result : messenger_.give_up();
}

// ---- The order of the ways, for each request

Result Client::status() {
    Result result = ask_service(Verb::status);
    if (!is_status(result)) result = status_without_service();
    return is_status(result) ? result : wait_for_service(Verb::status);
}

// This request hashes nothing, so any caller may have libcrooked answer it. That spares an account that is
// not ours a new process. An account that is ours needs the worker anyway, and then libcrooked need not be
// loaded. The same holds for a name that nobody has, which would otherwise betray itself by taking longer.
Result Client::status_without_service() {
    if (!may_read_store_ && has_no_store()) return Result::unknown;
    Result result = Result::declined;
    if (!may_read_store_) {
        result = messenger_.ask_program(Name::helper, Verb::status);
        // Even a process that cannot read shadow can tell that a name is no local account.
        return is_status(result) ? result : messenger_.ask_library(Verb::status);
    }
    const bool worker_first =
        !goes_straight_to_libcrooked() && (seems_enrolled(call_.user()) || needs_decoy());
    if (worker_first) result = ask_worker(Verb::status);
    if (!is_status(result)) result = messenger_.ask_library(Verb::status);
    // In a set-id program libcrooked leaves a due write undone. A worker makes it when it gets the same
    // request.
    if (is_status(result) && messenger_.reply().write_is_due != 0) {
        static_cast<void>(ask_worker(Verb::status));
    }
    if (!is_status(result) && !worker_first) result = ask_worker(Verb::status);
    return is_status(result) ? result : messenger_.ask_program(Name::helper, Verb::status);
}

Result Client::verify() {
    if (goes_straight_to_libcrooked()) return messenger_.ask_library(Verb::verify);
    Result result = ask_service(Verb::verify);
    if (!is_answer(result)) result = verify_without_service();
    if (!is_answer(result)) result = wait_for_service(Verb::verify);
    // If the service was silent, the other ways had to use cells, since a user can flood it for a few
    // seconds. The service limits each user's connections and serves root first, so one that stays silent
    // through the long wait has really stopped. The other ways then get a second try without that
    // requirement.
    if (!is_answer(result) && worker_has_declined_ && messenger_.stop_requiring_cells()) {
        worker_has_declined_ = false;
        result = verify_without_service();
    }
    return result;
}

Result Client::verify_without_service() {
    Result result = may_read_store_ ? ask_worker(Verb::verify) : Result::declined;
    if (!is_answer(result) && call_.uses_system_store()) {
        result = messenger_.ask_program(Name::helper, Verb::verify);
    }
    // The caller's limits may leave room for a worker but not for its cells. The service has no such limits.
    if (result == Result::fault && service_is_busy_ && !messenger_.has_sent_password()) {
        call_.log(LOG_WARNING, reply().text.data());
        result = Result::busy;
    }
    return result == Result::declined ? fall_back(Verb::verify) : result;
}

Result Client::plan_change() {
    const Result result = may_read_store_ ? ask_for_change(Verb::plan_change) : Result::declined;
    if (is_answer(result) || !call_.uses_system_store()) return result;
    // We cannot change a password here, but that must not keep pam_unix from changing those that are not
    // ours.
    const Result standing = status();
    if (standing == Result::not_ours || standing == Result::unknown) return Result::not_ours;
    return standing == Result::ours && !may_read_store_ ? Result::read_only : Result::busy;
}

// Neither the service nor the helper ever sets a password.
Result Client::ask_for_change(Verb verb) {
    if (goes_straight_to_libcrooked()) return messenger_.ask_library(verb);
    const Result result = ask_worker(verb);
    return result == Result::declined ? fall_back(verb) : result;
}

// ---- When each way applies

// The answer is kept, because a name service such as LDAP may be slow.
bool Client::needs_decoy() {
    if (!needs_decoy_.has_value()) {
        needs_decoy_ = !has_no_store() && pam_modutil_getpwnam(call_.handle(), call_.user()) == nullptr;
    }
    return *needs_decoy_;
}

bool Client::goes_straight_to_libcrooked() const {
    return call_.options().isolation == Isolation::off && may_read_store_;
}

// Nobody who can log in without the service should have to wait long for it, or wait twice.
Result Client::ask_service(Verb verb) {
    constexpr int patience_ms = 1500;
    if (!call_.uses_system_store() || goes_straight_to_libcrooked() || service_is_silent_) {
        return Result::declined;
    }
    const Result result = messenger_.ask_service(verb, patience_ms);
    service_is_busy_ = result == Result::busy;
    service_is_silent_ = service_is_busy_ && messenger_.met_silence();
    return result;
}

// This is the last resort, for a caller that has no other way.
Result Client::wait_for_service(Verb verb) {
    constexpr int patience_ms = 30'000;
    constexpr int pause_ms = 100;
    Result result = Result::busy;
    const std::int64_t deadline = milliseconds_now() + patience_ms;
    for (std::int64_t left = patience_ms; service_is_busy_ && left > 0;
         left = deadline - milliseconds_now()) {
        result = messenger_.ask_service(verb, static_cast<int>(left));
        service_is_busy_ = result == Result::busy;
        if (service_is_busy_) poll(nullptr, 0, pause_ms);
    }
    if (!service_is_busy_) service_is_silent_ = false;  // it is back, so the next request may go to it
    return result;
}

Result Client::ask_worker(Verb verb) {
    if (worker_has_declined_) return Result::declined;
    const Result result = messenger_.ask_program(Name::worker, verb);
    worker_has_declined_ = result == Result::declined;
    return result;
}

// Under `isolation=auto` libcrooked does the work if a policy forbids the worker, and it still uses cells if
// it may. That never happens for lack of resources or in a set-id program, since the person at the prompt
// chooses those limits. It never happens after a password has been sent, since a hostile hash library could
// otherwise crash its cell in order to be loaded here.
Result Client::fall_back(Verb verb) {
    if (call_.options().isolation != Isolation::automatic || !worker_has_declined_ || is_set_id() ||
        messenger_.forbids_fall_back()) {
        return Result::declined;
    }
    if (verb != Verb::plan_change) {
        call_.log(LOG_WARNING,
                  "crookedd is missing, or a security policy forbids it; doing its work in this process");
    }
    return messenger_.ask_library(verb);
}

}  // namespace crooked::pam
