// This file takes one way after another until a request has its answer.
#include "client.h"

#include <security/pam_modutil.h>

namespace crooked::pam {

Client::Client(const Call& call)
    : call_(call),
      messenger_(call),
      caller_{call.options().isolation,
              is_set_id(),
              call.uses_system_store(),
              !call.uses_system_store() || may_read_store(),
              false,
              false} {}

Result Client::ask(Verb verb) {
    const std::optional<Result> result = verb == Verb::plan_change ? plan_change() : walk(verb);
    return result ? *result : messenger_.give_up();
}

std::optional<Result> Client::walk(Verb verb) {
    const std::size_t first = attempts_made_;
    caller_.asks_for_network_user = verb == Verb::status && uid_of_queue() != 0 &&
                                    !seems_local(call_.user()) && !has_no_store() && !needs_decoy();
    while (attempts_made_ < attempts_.size()) {
        const std::optional<Step> step = next_step(caller_, verb, {attempts_.data(), attempts_made_}, first);
        if (!step) break;
        // A fault is logged even if the next way succeeds.
        if (attempts_made_ > first && attempts_[attempts_made_ - 1].ending == Ending::fault) {
            call_.log(LOG_WARNING, reply().text.data());
        }
        if (step->way == Way::library && step->isolation == Isolation::automatic &&
            verb != Verb::plan_change) {
            call_.log(LOG_WARNING,
                      "crookedd is missing, or a security policy forbids it; doing its work in this process");
        }
        const Attempt& attempt = attempts_[attempts_made_++] = messenger_.take(*step, verb);
        if (attempt.ending == Ending::answered) {
            const Result result = reply().result;
            // In a set-id program libcrooked leaves a due write undone. A worker makes it when it gets the
            // same request.
            if (step->way == Way::library && reply().write_is_due != 0) {
                static_cast<void>(messenger_.take({Way::worker, Isolation::required, 0}, Verb::status));
            }
            return result;
        }
        // This costs a pass through shadow, which a call that the service answers is spared.
        if (verb == Verb::status && step->way == Way::service && caller_.may_read_store) {
            const Glance glance = glance_at(call_.user());
            caller_.expects_a_prompt =
                glance == Glance::enrolled || (glance == Glance::absent && needs_decoy());
        }
    }
    return std::nullopt;
}

std::optional<Result> Client::plan_change() {
    const std::optional<Result> plan = walk(Verb::plan_change);
    if (plan || !caller_.uses_system_store) return plan;
    // We cannot change a password here, but that must not keep pam_unix from changing those that are not
    // ours.
    const std::optional<Result> standing = walk(Verb::status);
    if (standing == Result::not_ours || standing == Result::unknown) return Result::not_ours;
    if (standing == Result::ours && !caller_.may_read_store) return Result::read_only;
    return std::nullopt;
}

// The answer is kept, because a name service such as LDAP may be slow.
bool Client::needs_decoy() {
    if (!needs_decoy_.has_value()) {
        needs_decoy_ = !has_no_store() && pam_modutil_getpwnam(call_.handle(), call_.user()) == nullptr;
    }
    return *needs_decoy_;
}

}  // namespace crooked::pam
