// This file carries out the three requests of a password change: who changes it, whether the caller may, and
// storing the new password.
#include "requests/password_change.h"

#include <syslog.h>

#include "base/error.h"
#include "change/ageing.h"
#include "change/unix_hash.h"
#include "requests/hostcheck.h"
#include "requests/new_password.h"
#include "store/seal.h"

namespace crooked {

using protocol::make_reply;
using protocol::Reply;

namespace {

bool has_empty_field(const Account& account) {
    return account.field.lock.empty() && account.field.body.empty();
}

bool has_marker(const Account* account) {
    return account != nullptr && account->field.is_marker();
}

}  // namespace

PasswordChange::PasswordChange(Site site, const protocol::Request& request, const Log& log)
    : site_(std::move(site)),
      request_(request),
      log_(log),
      user_(request.user.view()),
      password_(request.password.view()),
      old_password_(request.old_password.view()) {}

// ---- Whose account it is

Reply PasswordChange::plan() const {
    Snapshot snapshot(site_, user_);
    if (snapshot.account(user_) == nullptr && !record_in(snapshot)) return make_reply(Result::not_ours);
    Result result = Result::ours;
    if (destination_in(snapshot) == Destination::pam_unix) {
        // On a protected host pam_unix must not check the old password, even where no record can be made.
        const Account* account = snapshot.account(user_);
        const bool is_ours =
            account != nullptr && standing_without_record(site_, *account) == Standing::ours_by_protection;
        result = is_ours ? Result::ours_to_check_only : Result::not_ours;
    } else {
        snapshot.store();  // if the store is lost, this says so
        if (!can_write(site_)) result = Result::read_only;
    }
    Reply reply = make_reply(result);
    reply.needs_old_password = needs_old_password(snapshot) ? 1 : 0;
    return reply;
}

// Root needs no old password, so root may replace a marker whose record is damaged or missing.
std::optional<Record> PasswordChange::record_in(Snapshot& snapshot) const {
    const bool may_replace = is_by_root(request_) && has_marker(snapshot.account(user_));
    return (may_replace ? find_replaceable(snapshot, user_) : snapshot.find(user_)).record;
}

PasswordChange::Destination PasswordChange::destination_in(Snapshot& snapshot) const {
    const Account* account = snapshot.account(user_);
    if (record_in(snapshot) || has_marker(account)) {
        return protection_of(site_) == Protection::leaving ? Destination::unix_hash : Destination::record;
    }
    const bool enrols = account != nullptr && should_enrol(*account) && can_enrol(*account);
    return enrols ? Destination::record : Destination::pam_unix;
}

bool PasswordChange::should_enrol(const Account& account) const {
    const Field& field = account.field;
    const Protection protection = protection_of(site_);
    if (protection == Protection::on) {
        // A user whose field is "*" or "!" has no old password here, but may have one in Kerberos.
        const bool can_prove = is_by_root(request_) || field.is_hash() || has_empty_field(account);
        return can_prove && !RemovedAccounts(site_).holds(account);
    }
    // The option `enroll` never takes root's usable hash, which is all that sulogin can read.
    return protection == Protection::off && request_.options.enroll != 0 &&
           !(account.uid == 0 && field.is_hash());
}

bool PasswordChange::can_enrol(const Account& account) const {
    std::string obstacle;
    if (!has_shadow_line(account)) {
        obstacle = "the account has no line in shadow; run pwconv";
    } else if (!site_.is_ready()) {
        obstacle = "the store has not been set up; run crooked-passwd --init";  // only the tool draws R
    } else if (account.uid == 0) {
        obstacle = hostcheck::console_obstacle();
    }
    if (!obstacle.empty()) log_(LOG_WARNING, concat("cannot enroll ", log_field(user_), ": ", obstacle));
    return obstacle.empty();
}

// ---- Whether the change is allowed

Reply PasswordChange::authorise() const {
    Snapshot snapshot(site_, user_);
    return make_reply(authorise_in(snapshot));
}

bool PasswordChange::needs_old_password(const Snapshot& snapshot) const {
    const Account* account = snapshot.account(user_);
    return !is_by_root(request_) && (account == nullptr || !has_empty_field(*account));
}

Result PasswordChange::check_old_password(Snapshot& snapshot) const {
    const Entry entry = snapshot.find(user_);
    if (entry.record) return verify(snapshot, entry, old_password_);
    const Account* account = snapshot.account(user_);
    return account != nullptr ? verify_unix_hash(snapshot, account->field, old_password_) : Result::wrong;
}

Result PasswordChange::authorise_in(Snapshot& snapshot) const {
    if (needs_old_password(snapshot) && check_old_password(snapshot) != Result::success) return Result::wrong;
    const Account* account = snapshot.account(user_);
    const Age age = account != nullptr && !is_by_root(request_) ? age_of(*account, today()) : Age::changeable;
    if (age == Age::account_expired) return Result::account_expired;
    if (age == Age::inactive) return Result::inactive;
    return age == Age::too_recent ? Result::too_recent : Result::success;
}

// ---- Storing. The new password is hashed before the lock is taken.

Reply PasswordChange::store(const Policy& policy) const {
    if (const char* reason = why_unacceptable(site_, request_, log_)) {
        return make_reply(Result::unacceptable, reason);
    }
    // An administrator may turn protection on or off while this change waits for the lock.
    for (int tries = 0; tries < 3; ++tries) {
        Snapshot snapshot(site_, user_);
        const Destination destination = destination_in(snapshot);
        if (destination == Destination::pam_unix) break;
        if (const auto reply =
                destination == Destination::record ? store_record(policy) : store_unix_hash(policy)) {
            return *reply;
        }
    }
    return make_reply(Result::not_stored,
                      concat("the password of ", log_field(user_),
                             " was not changed, because the account or the host's protection "
                             "changed meanwhile; the user should try again"));
}

std::optional<Reply> PasswordChange::store_unix_hash(const Policy& policy) const {
    const Secret unix_hash = make_unix_hash(site_, password_, policy);
    return commit(Destination::unix_hash, [&](Transaction& transaction) {
        transaction.restore(user_, unix_hash, Password::changed);
    });
}

std::optional<Reply> PasswordChange::store_record(const Policy& policy) const {
    Snapshot before(site_, user_);
    const std::optional<Record> old = record_in(before);
    const Oracle& oracle = before.store().oracle(before.store().current_id());
    const Record record = seal(oracle, password_, policy.fresh_setting());
    Remember remember{request_.options.remember, std::nullopt};
    if (request_.options.remember != 0 && old_password_.size() != 0 && (!old || old->imported)) {
        remember.outgoing = seal(oracle, old_password_, policy.fresh_setting());
    }
    // If an enrolled account still has a Unix hash, the administrator has chosen to keep it.
    const Account* account = before.account(user_);
    const bool keep =
        account != nullptr && account->field.is_hash() && (old || !hostcheck::stack_obstacle().empty());

    auto reply = commit(Destination::record, [&](Transaction& transaction) {
        transaction.enroll(user_, record, keep ? UnixHash::keep : UnixHash::retire, Password::changed,
                           remember);
    });
    if (keep && reply && reply->result == Result::success) {
        reply->text.assign("Services that do not use pam_crooked still take the old Unix password.");
    }
    return reply;
}

// Anything may have changed since the user gave the old password, so all is checked again under the lock.
std::optional<Reply> PasswordChange::commit(Destination destination,
                                            const std::function<void(Transaction&)>& change) const {
    Transaction transaction(site_, hostcheck::guard_console, user_);
    if (destination_in(transaction.snapshot()) != destination) return std::nullopt;
    if (const Result allowed = authorise_in(transaction.snapshot()); allowed != Result::success) {
        return make_reply(allowed);
    }
    try {
        change(transaction);
        transaction.commit();
    } catch (const Unfinished& error) {
        // The new password works and the old one does not, so the user must be told that it was changed.
        log_(LOG_WARNING, concat("the password of ", log_field(user_), " was changed, but: ", error.what()));
    } catch (const Error& error) {
        return make_reply(Result::not_stored, error.what());
    }
    return make_reply(Result::success);
}

}  // namespace crooked
