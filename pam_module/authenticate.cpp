// The auth group: find the record, ask for the password, verify, answer.
#include <security/pam_modutil.h>

#include "base/error.h"
#include "call.h"
#include "change/upgrade.h"
#include "helper_client.h"

namespace crooked::pam {
namespace {

// True if the account is for the modules below, which get it with no prompt and no hashing.
bool is_for_others(const Call& call, const Site& site, const std::string& user) {
    if (!site.is_system()) return false;
    const Standing standing = standing_by_any_means(site, user);
    if (standing != Standing::unknown) return standing != Standing::enrolled;
    // An unknown name gets a prompt and a decoy, unless there are no enrolled accounts for it to look like.
    return pam_modutil_getpwnam(call.handle(), user.c_str()) != nullptr || has_no_store(site);
}

void try_upgrade(const Call& call, const Site& site, const std::string& user, const Entry& entry,
                 const Secret& password) {
    try {
        if (upgrade(site, user, entry, password, call.policy(site))) {
            call.log(LOG_INFO,
                     concat("record of ", log_field(user), " moved to the current R, method and cost"));
        }
    } catch (const std::exception& error) {
        // A login never needs a write.
        call.log(LOG_WARNING, concat("record of ", log_field(user), " not upgraded: ", error.what()));
    }
}

Verdict check(const Call& call, const Site& site, const std::string& user, const Secret& password) {
    Check result;
    try {
        result = verify(site, user, password);
    } catch (const Error& error) {
        if (!needs_helper(site, error)) throw;
        call.debug("the store is closed to this process; asking the helper");
        return verify_by_helper(user, password);
    }
    if (result.verdict == Verdict::right) try_upgrade(call, site, user, result.entry, password);
    return result.verdict;
}

}  // namespace

int authenticate(const Call& call, const std::string& user) {
    const Site site = call.site();
    try {
        if (is_for_others(call, site, user)) {
            call.debug("not enrolled; passing the account on");
            return PAM_USER_UNKNOWN;
        }
    } catch (const Error&) {
        // check() meets the same fault and reports it. Until then the account looks like any other.
    }

    Secret password;
    if (const int asked = call.ask(PAM_AUTHTOK, password); asked != PAM_SUCCESS) {
        call.debug("the application gave no password");
        return asked;
    }
    // Looks the account up again: it may have been locked or changed while the prompt waited.
    switch (check(call, site, user, password)) {
        case Verdict::right:
            call.clear_failures();
            return PAM_SUCCESS;
        case Verdict::not_enrolled:
            return PAM_USER_UNKNOWN;
        case Verdict::unknown:
            call.log(LOG_NOTICE, "check pass; user unknown");
            call.count_failure({});
            return PAM_USER_UNKNOWN;
        case Verdict::wrong:
            break;
    }
    return call.count_failure(user);
}

}  // namespace crooked::pam
