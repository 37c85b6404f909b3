// This file serves PAM's password group. The prompts, messages and codes are pam_unix's, so that programs
// cannot tell the two apart.
//
// libpam calls the module twice. The first pass checks the old password. The second asks for the new one and
// has the worker store it. No lock is held while a prompt waits.
#include <libintl.h>

#include <cstdio>

#include "client.h"

namespace crooked::pam {
namespace {

// Linux-PAM's own catalogue lets users see their language as before.
const char* translated(const char* message) {
    return dgettext("Linux-PAM", message);
}

void greet(const Call& call) {
    const char* greeting = translated("Changing password for %s.");
    const char* slot = std::strstr(greeting, "%s");
    if (call.has_flag(PAM_SILENT) || slot == nullptr) return;
    const auto before_name = static_cast<int>(slot - greeting);
    call.converse(
        [&] { return pam_info(call.handle(), "%.*s%s%s", before_name, greeting, call.user(), slot + 2); });
}

// Turns the worker's answer into a PAM code, and logs what pam_unix would log.
int code_for(const Call& call, const Client& client, Result result) {
    switch (result) {
        case Result::success:
            return PAM_SUCCESS;
        case Result::wrong:
            return call.count_failure(call.user());
        case Result::too_recent:
            return PAM_AUTHTOK_ERR;
        case Result::inactive:
            return PAM_AUTHTOK_EXPIRED;
        case Result::account_expired:
            return PAM_ACCT_EXPIRED;
        case Result::read_only:
            call.log(LOG_ERR, "cannot change a password: this process cannot write crooked's store");
            return PAM_PERM_DENIED;
        case Result::not_stored:
            call.log(LOG_ERR, client.reply().text.data());
            return PAM_AUTHTOK_ERR;
        default:
            call.report_fault(client.reply().text.data());
            return result == Result::store_in_use ? PAM_AUTHTOK_LOCK_BUSY : PAM_AUTHINFO_UNAVAIL;
    }
}

// If our first pass succeeds, the stack jumps over pam_unix's, so pam_unix has not checked the old password.
// The first pass leaves a note of that in the handle, under a key that differs from one store to another.
class SkipNote {
  public:
    explicit SkipNote(const Call& call) : handle_(call.handle()) {
        const char* store = call.uses_system_store() ? protocol::system_store : call.options().store;
        static_cast<void>(std::snprintf(key_.data(), key_.size(), "crooked-change:%s", store));
    }

    // Only the note's presence matters, so the handle itself serves as a pointer that is not null.
    [[nodiscard]] bool write(Result plan) const {
        const bool pam_unix_runs = plan == Result::not_ours || plan == Result::ours_to_check_only;
        return pam_set_data(handle_, key_.data(), pam_unix_runs ? nullptr : handle_, nullptr) == PAM_SUCCESS;
    }

    [[nodiscard]] bool pam_unix_was_skipped() const {
        const void* note = nullptr;
        pam_get_data(handle_, key_.data(), &note);
        return note != nullptr;
    }

  private:
    pam_handle_t* handle_;
    std::array<char, 512> key_{};
};

int first_pass(const Call& call, Client& client, Result plan) {
    if (!SkipNote(call).write(plan)) {
        call.report_fault("out of memory");
        return PAM_AUTHINFO_UNAVAIL;
    }
    if (plan == Result::not_ours) return PAM_USER_UNKNOWN;
    if (client.reply().needs_old_password != 0) {
        if (plan == Result::ours) greet(call);  // otherwise pam_unix will greet the user
        if (const int asked = call.prompt_for(PAM_OLDAUTHTOK); asked != PAM_SUCCESS) return asked;
    }
    const Result result = client.ask(Verb::authorise_change);
    const int code = code_for(call, client, result);
    if (result == Result::too_recent) {
        call.tell(PAM_ERROR_MSG, translated("You must wait longer to change your password."));
    }
    return code == PAM_SUCCESS && plan == Result::ours_to_check_only ? PAM_USER_UNKNOWN : code;
}

int store_new_password(const Call& call, Client& client) {
    for (int tries = call.options().token_from_above ? 1 : 3; tries > 0; --tries) {
        if (const int asked = call.prompt_for(PAM_AUTHTOK); asked != PAM_SUCCESS) return asked;
        const Result result = client.ask(Verb::store_password);
        const char* message = client.reply().text.data();
        if (result == Result::success) call.log_change();
        if (result == Result::success && *message != '\0') call.tell(PAM_TEXT_INFO, message);
        if (result != Result::unacceptable) return code_for(call, client, result);
        call.tell(PAM_ERROR_MSG, translated(message));
        pam_set_item(call.handle(), PAM_AUTHTOK, nullptr);
    }
    call.log(LOG_NOTICE, "new password not acceptable");
    return PAM_AUTHTOK_ERR;
}

int leave_storing_to_pam_unix(const Call& call, Client& client, Result plan) {
    // A user can wait between the passes until the account is no longer ours. pam_unix would then store a
    // password without ever having checked the old one.
    if (SkipNote(call).pam_unix_was_skipped()) {
        call.log(LOG_ERR,
                 "the password was not changed, because the account left crooked meanwhile; the user should "
                 "try again");
        return PAM_AUTHTOK_ERR;
    }
    // Below us pam_unix has use_authtok, and asks for nothing. If asking fails here, pam_unix fails too.
    if (call.prompt_for(PAM_AUTHTOK) == PAM_INCOMPLETE) return PAM_INCOMPLETE;
    if (plan == Result::not_ours) return PAM_USER_UNKNOWN;
    const int code = code_for(call, client, client.ask(Verb::authorise_change));
    return code == PAM_SUCCESS ? PAM_USER_UNKNOWN : code;
}

}  // namespace

int change_password(const Call& call, Client& client) {
    const Result plan = client.ask(Verb::plan_change);
    if (plan != Result::ours && plan != Result::ours_to_check_only && plan != Result::not_ours) {
        return code_for(call, client, plan == Result::success ? Result::fault : plan);
    }
    if (call.has_flag(PAM_PRELIM_CHECK)) return first_pass(call, client, plan);
    return plan == Result::ours ? store_new_password(call, client)
                                : leave_storing_to_pam_unix(call, client, plan);
}

}  // namespace crooked::pam
