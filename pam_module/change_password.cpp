// The password group. Prompts, messages and codes are pam_unix's, so that programs cannot tell the two apart.
#include <libintl.h>
#include <unistd.h>

#include "base/error.h"
#include "call.h"
#include "change/ageing.h"
#include "change/transaction.h"
#include "hash/setting.h"
#include "helper_client.h"
#include "stack/pam_flow.h"
#include "store/seal.h"

namespace crooked::pam {
namespace {

// In Linux-PAM's own catalogue, so that users see their language as before.
std::string translated(const char* message) {
    return dgettext("Linux-PAM", message);
}

// The account is one that we hold, or will hold after this change.
bool is_ours(const Call& call, Snapshot& snapshot, const std::string& user) {
    if (snapshot.find(user).standing == Standing::enrolled) return true;
    const Account* account = snapshot.account(user);
    if (!call.options().enroll || account == nullptr || !has_shadow_line(*account)) return false;
    // The rescue console reads only shadow.
    if (account->uid == 0 && account->field.is_hash()) return false;
    // Only the tool draws R, after its watchdog has run.
    if (snapshot.site().is_ready()) return true;
    call.log(LOG_WARNING, "cannot enroll before crooked-passwd --init has been run");
    return false;
}

class Change {
  public:
    Change(const Call& call, const std::string& user) : call_(call), user_(user), site_(call.site()) {}

    int run() {
        std::optional<Snapshot> snapshot(site_);
        try {
            if (!is_ours(call_, *snapshot, user_)) return pass_on();
        } catch (const Error& error) {
            if (!needs_helper(site_, error)) throw;
            return standing_by_any_means(site_, user_) == Standing::enrolled ? refuse_unprivileged()
                                                                             : pass_on();
        }
        note_claim(Claim::ours);
        if (call_.has_flag(PAM_CHANGE_EXPIRED_AUTHTOK) && !has_expired(age(*snapshot))) return PAM_SUCCESS;
        if (!can_write(site_)) return refuse_unprivileged();
        if (call_.has_flag(PAM_PRELIM_CHECK)) return preliminary_pass(*snapshot);
        snapshot.reset();
        return update_pass();
    }

  private:
    static bool has_expired(Age age) { return age != Age::changeable && age != Age::too_recent; }

    // login and sshd run as root when they force a change, yet the user must prove who they are.
    [[nodiscard]] bool by_root() const {
        return getuid() == 0 && !call_.has_flag(PAM_CHANGE_EXPIRED_AUTHTOK);
    }

    [[nodiscard]] Age age(const Snapshot& snapshot) const {
        const Account* account = snapshot.account(user_);
        return account != nullptr ? age_of(*account, today()) : Age::changeable;
    }

    [[nodiscard]] bool needs_old_password(const Snapshot& snapshot) const {
        const Account* account = snapshot.account(user_);
        return !by_root() &&
               (account == nullptr || !account->field.lock.empty() || !account->field.body.empty());
    }

    enum class Claim { ours, others };

    [[nodiscard]] std::string claim_key() const { return "crooked-change:" + site_.store(); }

    // Any pointer will do to say "ours".
    void note_claim(Claim claim) const {
        if (pam_set_data(call_.handle(), claim_key().c_str(), claim == Claim::ours ? call_.handle() : nullptr,
                         nullptr) != PAM_SUCCESS) {
            throw std::bad_alloc();
        }
    }

    [[nodiscard]] int pass_on() const {
        if (call_.has_flag(PAM_PRELIM_CHECK)) {
            note_claim(Claim::others);
            return PAM_USER_UNKNOWN;
        }
        // If the first pass was ours, pam_unix's was skipped, and it would store a password that nobody has
        // authorised. A user can wait between the passes until their account is closed.
        const void* claimed = nullptr;
        pam_get_data(call_.handle(), claim_key().c_str(), &claimed);
        if (claimed != nullptr) return PAM_AUTHTOK_ERR;
        // Below us pam_unix has use_authtok and asks for nothing. If asking fails here, it fails there too.
        Secret password;
        return call_.ask(PAM_AUTHTOK, password) == PAM_INCOMPLETE ? PAM_INCOMPLETE : PAM_USER_UNKNOWN;
    }

    [[nodiscard]] int refuse_unprivileged() const {
        call_.log(LOG_ERR, concat("cannot change a password: this process cannot write ", site_.store()));
        return PAM_PERM_DENIED;
    }

    bool is_old_password(Snapshot& snapshot, const Secret& password) const {
        const Entry entry = snapshot.find(user_);
        if (entry.record) return verify(snapshot, entry, password) == Verdict::right;
        // With `enroll`, the old password is still a Unix one.
        const Account* account = snapshot.account(user_);
        if (account == nullptr || !account->field.is_hash() || !account->field.lock.empty()) return false;
        if (!password_problem(password.reveal()).empty()) return false;
        const std::string_view hash = account->field.body;
        return equal_secrets(bytes_of(site_.libraries().crypt(password, setting_of(hash)).reveal()),
                             bytes_of(hash));
    }

    int authorise(Snapshot& snapshot, const Secret& old_password) const {
        if (needs_old_password(snapshot) && !is_old_password(snapshot, old_password)) {
            return call_.count_failure(user_);
        }
        const Age now = by_root() ? Age::changeable : age(snapshot);
        if (now == Age::account_expired) return PAM_ACCT_EXPIRED;
        if (now == Age::inactive) return PAM_AUTHTOK_EXPIRED;
        return now == Age::too_recent ? PAM_AUTHTOK_ERR : PAM_SUCCESS;
    }

    int preliminary_pass(Snapshot& snapshot) const {
        Secret old_password;
        if (needs_old_password(snapshot)) {
            std::string greeting = translated("Changing password for %s.");
            if (const auto slot = greeting.find("%s"); slot != std::string::npos) {
                greeting.replace(slot, 2, user_);
            }
            call_.tell(PAM_TEXT_INFO, greeting);
            if (const int asked = call_.ask(PAM_OLDAUTHTOK, old_password); asked != PAM_SUCCESS) return asked;
        }
        Snapshot after_prompt(snapshot.site());
        const int result = authorise(after_prompt, old_password);
        if (result == PAM_AUTHTOK_ERR) {
            call_.tell(PAM_ERROR_MSG, translated("You must wait longer to change your password."));
        }
        return result;
    }

    [[nodiscard]] const char* objection(const Secret& password, const Secret& old_password) const {
        if (password.size() == 0) return "No password has been supplied.";
        if (equal_secrets(bytes_of(password.reveal()), bytes_of(old_password.reveal()))) {
            return "The password has not been changed.";
        }
        if (password.size() > max_password_size) return "You must choose a shorter password.";
        if (!by_root() && password.size() < call_.options().minlen) {
            return "You must choose a longer password.";
        }
        return nullptr;
    }

    int ask_new_password(Secret& password, const Secret& old_password) const {
        for (int tries = call_.options().token_from_above ? 1 : 3; tries > 0; --tries) {
            if (const int asked = call_.ask(PAM_AUTHTOK, password); asked != PAM_SUCCESS) return asked;
            const char* remark = objection(password, old_password);
            if (remark == nullptr) return PAM_SUCCESS;
            call_.tell(PAM_ERROR_MSG, translated(remark));
            pam_set_item(call_.handle(), PAM_AUTHTOK, nullptr);
        }
        call_.log(LOG_NOTICE, "new password not acceptable");
        return PAM_AUTHTOK_ERR;
    }

    [[nodiscard]] int update_pass() const {
        const void* item = nullptr;
        pam_get_item(call_.handle(), PAM_OLDAUTHTOK, &item);
        const Secret old_password = password_from(static_cast<const char*>(item));
        Secret password;
        if (const int asked = ask_new_password(password, old_password); asked != PAM_SUCCESS) return asked;

        Store store(site_);
        const Oracle& oracle = store.oracle(store.current_id());
        const Record record = seal(oracle, password, call_.policy(site_).fresh_setting());
        UnixHash unix_hash = UnixHash::retire;
        const int result = store_record(record, oracle, old_password, unix_hash);
        if (result != PAM_SUCCESS) return result;

        call_.log(LOG_NOTICE, concat("password changed for ", log_field(user_)));
        if (unix_hash == UnixHash::keep) {
            call_.tell(PAM_TEXT_INFO,
                       "Services that do not use pam_crooked still take the old Unix password.");
        }
        return PAM_SUCCESS;
    }

    // Anything may have changed since the first pass, so all is checked again under the lock. There is no
    // conversation in here: the user must not be able to hold the lock by not answering.
    [[nodiscard]] int store_record(const Record& record, const Oracle& oracle, const Secret& old_password,
                                   UnixHash& unix_hash) const {
        Transaction transaction(site_);
        Snapshot& snapshot = transaction.snapshot();
        if (!is_ours(call_, snapshot, user_)) return PAM_AUTHTOK_ERR;
        if (const int allowed = authorise(snapshot, old_password); allowed != PAM_SUCCESS) return allowed;
        // A hash that is kept for an enrolled account is the administrator's choice.
        const Account* account = snapshot.account(user_);
        if (account != nullptr && account->field.is_hash() &&
            (snapshot.find(user_).record || !shared_stack_runs_module(site_))) {
            unix_hash = UnixHash::keep;
        }
        try {
            transaction.enroll(user_, record, oracle, unix_hash, Password::changed);
            transaction.commit();
        } catch (const Error& error) {
            call_.log(LOG_ERR, error.what());
            return PAM_AUTHTOK_ERR;
        }
        return PAM_SUCCESS;
    }

    const Call& call_;
    const std::string& user_;
    const Site site_;
};

}  // namespace

int change_password(const Call& call, const std::string& user) {
    return Change(call, user).run();
}

}  // namespace crooked::pam
