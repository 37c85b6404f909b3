// The auth group: find who judges, ask for the password, verify, answer.
#include <security/pam_modutil.h>

#include "base/error.h"
#include "call.h"
#include "change/after_login.h"
#include "helper_client.h"

namespace crooked::pam {
namespace {

// True if the account is for the modules below, which get it with no prompt and no hashing.
bool is_for_others(const Call& call, const Site& site, const std::string& user, Judge judge) {
    if (!site.is_system()) return false;
    if (judge != Judge::nobody) return judge == Judge::others || judge == Judge::removed;
    // An unknown name gets a prompt and a decoy, unless there are no enrolled accounts for it to look like.
    return pam_modutil_getpwnam(call.handle(), user.c_str()) != nullptr || has_no_store(site);
}

// A login never needs a write. `write` says what it did, if anything.
template <typename Write>
void try_to(const Call& call, const std::string& user, const Write& write) {
    try {
        const std::string_view done = write();
        if (!done.empty()) call.log(LOG_INFO, concat("record of ", log_field(user), " ", done));
    } catch (const std::exception& error) {
        call.log(LOG_WARNING, concat("record of ", log_field(user), " not upgraded: ", error.what()));
    }
}

// With no_pass_expiry, pam_unix's account check enforces ageing only if it finds this sign of its own
// success.
void let_ageing_apply(const Call& call) {
    static const int success = PAM_SUCCESS;
    if (pam_set_data(call.handle(), "unix_setcred_return", const_cast<int*>(&success), nullptr) !=
        PAM_SUCCESS) {
        throw std::bad_alloc();
    }
}

}  // namespace

int authenticate(const Call& call, const std::string& user) {
    const Site site = call.site();
    Finding found;
    try {
        found = find_judge(call, site, user);
    } catch (const Error&) {
        // The check meets the same fault and reports it. Until then the account looks like any other.
        found = {};
    }
    if (is_for_others(call, site, user, found.judge)) {
        if (found.judge == Judge::removed) {
            try_to(call, user, [&] { return follow_removed_account(site, user); });
        }
        call.debug("not enrolled; passing the account on");
        return PAM_USER_UNKNOWN;
    }

    Secret password;
    if (const int asked = call.ask(PAM_AUTHTOK, password); asked != PAM_SUCCESS) {
        call.debug("the application gave no password");
        return asked;
    }
    // The stack goes on after a failure, and pam_unix would show the password to crypt in this process.
    if (site.is_system()) call.withhold(PAM_AUTHTOK);
    // Looks the account up again: it may have been locked or changed while the prompt waited.
    const Check check = verify_by(found.access, call, site, user, password);
    if (check.verdict == Verdict::wrong) return call.count_failure(user);
    if (site.is_system()) pam_set_item(call.handle(), PAM_AUTHTOK, password.c_str());
    if (check.verdict == Verdict::unknown) {
        call.log(LOG_NOTICE, "check pass; user unknown");
        call.count_failure({});
    }
    if (check.verdict != Verdict::right) return PAM_USER_UNKNOWN;

    if (site.is_system()) let_ageing_apply(call);
    call.clear_failures();
    if (check.entry.record || check.unix_hash.size() != 0) {
        try_to(call, user, [&] { return write_after_login(site, user, check, password, call.policy(site)); });
    }
    return PAM_SUCCESS;
}

}  // namespace crooked::pam
