// This file serves PAM's auth group. It finds out whether the account is ours, asks for its password, has
// that checked, and returns PAM's code.
#include "client.h"

namespace crooked::pam {
namespace {

// Returns true if the account is for the modules below, which get it with no prompt and no hashing. If nobody
// can say whose it is, it counts as ours: a user who starves su of memory must not reach pam_unix that way.
bool is_for_others(const Call& call, Client& client) {
    if (!call.uses_system_store()) return false;
    const Result status = client.ask(Verb::status);
    if (status != Result::unknown) return status == Result::not_ours;
    // The name is no local account. It is passed on if there is no store, or if a name service such as LDAP
    // knows it.
    return !client.needs_decoy();
}

// With no_pass_expiry, pam_unix's account check enforces ageing only if it finds this sign of its own
// success.
bool let_ageing_apply(const Call& call) {
    static const int success = PAM_SUCCESS;
    return pam_set_data(call.handle(), "unix_setcred_return", const_cast<int*>(&success), nullptr) ==
           PAM_SUCCESS;
}

int check_password(const Call& call, Client& client) {
    switch (client.ask(Verb::verify)) {
        case Result::success:
            call.clear_failures();
            if (!call.uses_system_store() || let_ageing_apply(call)) return PAM_SUCCESS;
            call.report_fault("out of memory");
            return PAM_AUTHINFO_UNAVAIL;
        case Result::wrong:
            return call.count_failure(call.user());
        case Result::not_ours:
            return PAM_USER_UNKNOWN;
        case Result::unknown:
            call.log(LOG_NOTICE, "check pass; user unknown");
            call.count_failure(nullptr);
            return PAM_USER_UNKNOWN;
        default:
            call.report_fault(client.reply().text.data());
            return PAM_AUTHINFO_UNAVAIL;
    }
}

}  // namespace

int authenticate(const Call& call, Client& client) {
    if (is_for_others(call, client)) {
        call.debug("not enrolled; passing the account on");
        return PAM_USER_UNKNOWN;
    }
    if (const int asked = call.prompt_for(PAM_AUTHTOK); asked != PAM_SUCCESS) {
        call.debug("the application gave no password");
        return asked;
    }
    return check_password(call, client);
}

}  // namespace crooked::pam
