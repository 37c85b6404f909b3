// The password group. Prompts, messages and codes are pam_unix's, so that programs cannot tell the two apart.
//
// libpam calls twice. The first pass checks the old password, and the second asks for the new one and stores
// it. Each stage has a Site of its own, so that no cell waits through a prompt.
#include "base/error.h"
#include "call.h"
#include "change/ageing.h"
#include "change/hostcheck.h"
#include "change/transaction.h"
#include "change/unix_hash.h"
#include "helper_client.h"
#include "new_password.h"
#include "store/seal.h"

namespace crooked::pam {
namespace {

enum class Route {
    record,     // we check the old password, and store the new one in a record
    drain,      // the same, but as a Unix hash
    vouched,    // we check the old password, and pam_unix stores the new one: no record can be made
    passed_on,  // pam_unix does both
    closed,     // it is ours, but this process cannot write the store
};

class Change {
  public:
    Change(const Call& call, const std::string& user) : call_(call), user_(user) {}

    [[nodiscard]] int first_pass() const {
        const Route route = find_route();
        note_whether_pam_unix_checks(route);
        if (route == Route::passed_on) return PAM_USER_UNKNOWN;
        if (route == Route::closed) return refuse_unprivileged();

        Secret old_password;
        if (needs_old_password(Snapshot(call_.site(), user_))) {
            if (route != Route::vouched) greet();  // or pam_unix will
            if (const int asked = call_.ask(PAM_OLDAUTHTOK, old_password); asked != PAM_SUCCESS) return asked;
        }
        const int result = authorise_now(old_password);
        if (result == PAM_AUTHTOK_ERR) {
            call_.tell(PAM_ERROR_MSG, translated("You must wait longer to change your password."));
        }
        return result == PAM_SUCCESS && route == Route::vouched ? PAM_USER_UNKNOWN : result;
    }

    [[nodiscard]] int second_pass() const {
        const Route route = find_route();
        if (route == Route::closed) return refuse_unprivileged();
        const Secret old_password = call_.token(PAM_OLDAUTHTOK);
        Secret password;
        if (route == Route::record || route == Route::drain) {
            const int asked = ask_new_password(call_, user_, old_password, password);
            return asked == PAM_SUCCESS ? store(route, password, old_password) : asked;
        }

        // A user can wait between the passes until the account is no longer ours. pam_unix would then store
        // a password without ever having checked the old one.
        if (!pam_unix_has_checked()) return PAM_AUTHTOK_ERR;
        // Below us pam_unix has use_authtok and asks for nothing. If asking fails here, it fails there too.
        if (call_.ask(PAM_AUTHTOK, password) == PAM_INCOMPLETE) return PAM_INCOMPLETE;
        const int allowed = route == Route::vouched ? authorise_now(old_password) : PAM_SUCCESS;
        return allowed == PAM_SUCCESS ? PAM_USER_UNKNOWN : allowed;
    }

  private:
    // Whose account it is.

    [[nodiscard]] Route find_route() const {
        const Site site = call_.site();
        const Finding found = find_judge(call_, site, user_);
        if (found.judge == Judge::nobody) return Route::passed_on;
        if (found.access == Access::by_helper) {
            return found.judge == Judge::others ? Route::passed_on : Route::closed;
        }
        Snapshot snapshot(site, user_);
        const Route route = route_in(snapshot);
        return (route == Route::record || route == Route::drain) && !can_write(site) ? Route::closed : route;
    }

    [[nodiscard]] Route route_in(Snapshot& snapshot) const {
        const Site& site = snapshot.site();
        if (snapshot.find(user_).record) {
            return protection_of(site) == Protection::draining ? Route::drain : Route::record;
        }
        const Account* account = snapshot.account(user_);
        if (account == nullptr) return Route::passed_on;
        if (should_enrol(site, *account) && can_enrol(site, *account)) return Route::record;
        return judge_without_record(site, *account) == Judge::guard ? Route::vouched : Route::passed_on;
    }

    [[nodiscard]] bool should_enrol(const Site& site, const Account& account) const {
        const Field& field = account.field;
        const Protection protection = protection_of(site);
        if (protection == Protection::on) {
            // A user with "*" or "!" has no old password here, but may have one in Kerberos.
            const bool can_prove = is_by_root(call_) || field.is_hash() || has_empty_field(account);
            return can_prove && !RemovedAccounts(site).holds(account);
        }
        // Root gives up a usable hash only when told to outright.
        return protection == Protection::off && call_.options().enroll &&
               !(account.uid == 0 && field.is_hash());
    }

    [[nodiscard]] bool can_enrol(const Site& site, const Account& account) const {
        std::string obstacle;
        if (!has_shadow_line(account)) {
            obstacle = "for an account that has no line in shadow; run pwconv";
        } else if (!site.is_ready()) {
            obstacle = "before crooked-passwd --init has been run";  // only the tool draws R
        } else if (const std::string console = account.uid == 0 ? hostcheck::console_obstacle() : "";
                   !console.empty()) {
            obstacle = "root: " + console;
        }
        if (!obstacle.empty()) call_.log(LOG_WARNING, "cannot enroll " + obstacle);
        return obstacle.empty();
    }

    // What the first pass tells the second. Our success jumps over pam_unix; any pointer will do to say so.

    [[nodiscard]] std::string note_key() const { return "crooked-change:" + call_.site().store(); }

    void note_whether_pam_unix_checks(Route route) const {
        void* skipped = route == Route::passed_on || route == Route::vouched ? nullptr : call_.handle();
        if (pam_set_data(call_.handle(), note_key().c_str(), skipped, nullptr) != PAM_SUCCESS) {
            throw std::bad_alloc();
        }
    }

    [[nodiscard]] bool pam_unix_has_checked() const {
        const void* skipped = nullptr;
        pam_get_data(call_.handle(), note_key().c_str(), &skipped);
        return skipped == nullptr;
    }

    // Whether the change is allowed.

    [[nodiscard]] int refuse_unprivileged() const {
        call_.log(LOG_ERR,
                  concat("cannot change a password: this process cannot write ", call_.site().store()));
        return PAM_PERM_DENIED;
    }

    static bool has_empty_field(const Account& account) {
        return account.field.lock.empty() && account.field.body.empty();
    }

    [[nodiscard]] bool needs_old_password(const Snapshot& snapshot) const {
        const Account* account = snapshot.account(user_);
        return !is_by_root(call_) && (account == nullptr || !has_empty_field(*account));
    }

    void greet() const {
        std::string greeting = translated("Changing password for %s.");
        if (const auto slot = greeting.find("%s"); slot != std::string::npos) {
            greeting.replace(slot, 2, user_);
        }
        call_.tell(PAM_TEXT_INFO, greeting);
    }

    bool is_old_password(Snapshot& snapshot, const Secret& password) const {
        const Entry entry = snapshot.find(user_);
        if (entry.record) return verify(snapshot, entry, password) == Verdict::right;
        const Account* account = snapshot.account(user_);
        if (account == nullptr) return false;
        // As in a login, pam_unix below is not to show it to crypt.
        call_.withhold(PAM_OLDAUTHTOK);
        if (verify_unix_hash(snapshot, account->field, password) != Verdict::right) return false;
        return pam_set_item(call_.handle(), PAM_OLDAUTHTOK, password.c_str()) == PAM_SUCCESS;
    }

    int authorise(Snapshot& snapshot, const Secret& old_password) const {
        if (needs_old_password(snapshot) && !is_old_password(snapshot, old_password)) {
            return call_.count_failure(user_);
        }
        const Account* account = snapshot.account(user_);
        const Age age =
            account != nullptr && !is_by_root(call_) ? age_of(*account, today()) : Age::changeable;
        if (age == Age::account_expired) return PAM_ACCT_EXPIRED;
        if (age == Age::inactive) return PAM_AUTHTOK_EXPIRED;
        return age == Age::too_recent ? PAM_AUTHTOK_ERR : PAM_SUCCESS;
    }

    [[nodiscard]] int authorise_now(const Secret& old_password) const {
        Snapshot snapshot(call_.site(), user_);
        return authorise(snapshot, old_password);
    }

    // Storing. What can be hashed ahead is hashed before the lock is taken.

    [[nodiscard]] int store(Route route, const Secret& password, const Secret& old_password) const {
        const Site site = call_.site();
        const Policy policy = call_.policy(site);
        if (route == Route::drain) {
            const Secret unix_hash = make_unix_hash(site.libraries(), password, policy.fresh_setting());
            return commit(site, route, old_password, [&](Transaction& transaction) {
                transaction.restore(user_, unix_hash, Password::changed);
            });
        }

        Snapshot before(site, user_);
        const std::optional<Record> old = before.find(user_).record;
        const Oracle& oracle = before.store().oracle(before.store().current_id());
        const Record record = seal(oracle, password, policy.fresh_setting());
        Remember remember{call_.options().remember, std::nullopt};
        if (call_.options().remember != 0 && old_password.size() != 0 && (!old || old->imported)) {
            remember.outgoing = seal(oracle, old_password, policy.fresh_setting());
        }
        // A hash that is kept for an enrolled account is the administrator's choice.
        const Account* account = before.account(user_);
        const bool keep =
            account != nullptr && account->field.is_hash() && (old || !hostcheck::stack_obstacle().empty());

        const int result = commit(site, route, old_password, [&](Transaction& transaction) {
            transaction.enroll(user_, record, oracle, keep ? UnixHash::keep : UnixHash::retire,
                               Password::changed, remember);
        });
        if (result == PAM_SUCCESS && keep) {
            call_.tell(PAM_TEXT_INFO,
                       "Services that do not use pam_crooked still take the old Unix password.");
        }
        return result;
    }

    // Anything may have changed since the first pass, so all is checked again under the lock. There is no
    // conversation in here: the user must not be able to hold the lock by not answering.
    template <typename Plan>
    [[nodiscard]] int commit(const Site& site, Route route, const Secret& old_password,
                             const Plan& plan) const {
        Transaction transaction(site, hostcheck::guard_console);
        if (route_in(transaction.snapshot()) != route) return PAM_AUTHTOK_ERR;
        if (const int allowed = authorise(transaction.snapshot(), old_password); allowed != PAM_SUCCESS) {
            return allowed;
        }
        try {
            plan(transaction);
            transaction.commit();
        } catch (const Error& error) {
            call_.log(LOG_ERR, error.what());
            return PAM_AUTHTOK_ERR;
        }
        call_.log(LOG_NOTICE, concat("password changed for ", log_field(user_)));
        return PAM_SUCCESS;
    }

    const Call& call_;
    const std::string& user_;
};

}  // namespace

int change_password(const Call& call, const std::string& user) {
    const Change change(call, user);
    return call.has_flag(PAM_PRELIM_CHECK) ? change.first_pass() : change.second_pass();
}

}  // namespace crooked::pam
