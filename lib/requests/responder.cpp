// This file passes each of the module's requests to the code for its verb, and makes the reply.
#include "requests/responder.h"

#include <syslog.h>

#include "base/error.h"
#include "requests/after_login.h"
#include "requests/password_change.h"

namespace crooked {

using protocol::make_reply;
using protocol::Reply;
using protocol::Request;
using protocol::Verb;

Reply Responder::answer(const Request& request) const {
    const auto dispatch = [&] {
        const Site site = session_.site_for(request);
        switch (request.verb) {
            case Verb::status:
                return status(site, request);
            case Verb::offer:
                require_readable(site);
                site.libraries().start();
                return make_reply(Result::offer_taken);
            case Verb::verify:
                return log_in(site, request);
            case Verb::plan_change:
                return PasswordChange(site, request, session_.log()).plan();
            case Verb::authorise_change:
                return PasswordChange(site, request, session_.log()).authorise();
            case Verb::store_password:
                return PasswordChange(site, request, session_.log()).store(policy(site, request.options));
        }
        return make_reply(Result::malformed, "the request has an unknown verb");
    };
    const bool has_no_password =
        request.verb == Verb::status || request.verb == Verb::offer || request.verb == Verb::plan_change;
    return has_no_password ? declining_if_denied(dispatch) : protocol::catching_faults(dispatch);
}

Reply Responder::status(const Site& site, const Request& request) const {
    const std::string_view user = request.user.view();
    const Standing standing = standing_for_status(site, user);
    Reply reply = make_reply(status_for(standing));
    if (standing != Standing::removed) return reply;
    // This is the only write that needs no right password.
    try_to_write("the list of accounts that are left to pam_unix was not updated", [&] {
        if (!removed_list_is_outdated(site, user)) return std::string();
        // A user can stop the su that they have started, and would then hold the lock for as long as they
        // like.
        reply.write_is_due = place_ == Place::in_caller && request.is_set_id != 0 ? 1 : 0;
        return reply.write_is_due != 0 ? std::string() : update_removed_list(site, user);
    });
    return reply;
}

// The account is looked up again here, since it may have been locked or changed while the prompt waited.
Reply Responder::log_in(const Site& site, const Request& request) const {
    const std::string_view user = request.user.view();
    const Secret password(request.password.view());
    const Check check = verify(site, user, password);
    if (check.result == Result::success && request.must_not_write == 0) {
        const RootsHash roots_hash = place_ == Place::service ? RootsHash::stays : RootsHash::may_be_retired;
        try_to_write(concat("the password of ", log_field(user), " was not upgraded"), [&] {
            return write_after_login(site, user, check, password, policy(site, request.options), roots_hash);
        });
    }
    return make_reply(check.result);
}

// A bad method= or cost= is logged and skipped, since a typing error must not stop logins.
Policy Responder::policy(const Site& site, const protocol::Options& options) const {
    try {
        return site.policy(options.method.view(),
                           options.has_cost != 0 ? std::optional(options.cost) : std::nullopt);
    } catch (const Error& error) {
        if (error.fault() != Fault::refused) throw;
        session_.log()(LOG_ERR, concat("skipping method= and cost=: ", error.what()));
        return site.policy({}, std::nullopt);
    }
}

// A login never needs a write, so a failure is only logged.
void Responder::try_to_write(std::string_view failure, const std::function<std::string()>& write) const {
    try {
        if (const std::string news = write(); !news.empty()) session_.log()(LOG_INFO, news);
    } catch (const std::exception& error) {
        session_.log()(LOG_WARNING, concat(failure, ", which does not affect this login: ", error.what()));
    }
}

Log log_through_module(std::function<void(const Reply&)> send) {
    return [send = std::move(send)](int priority, const std::string& message) {
        Reply reply = make_reply(Result::log, message);
        reply.log_priority = static_cast<std::uint8_t>(priority);
        send(reply);
    };
}

}  // namespace crooked
