// This file carries out the actions on one account: verifying, locking and removing its password.
#include "audit/findings.h"
#include "base/error.h"
#include "change/unix_hash.h"
#include "cli/output.h"
#include "commands/actions.h"
#include "commands/steps.h"
#include "host/console/console.h"
#include "input/password_input.h"
#include "login/verify.h"
#include "store/alarms.h"
#include "store/protection.h"

namespace crooked::tool {

Exit verify_password(const Options& options) {
    const Site site = options.site();
    const std::string& user = options.user();
    Check check;
    try {
        check = verify(site, user, read_password(options));
    } catch (const Error&) {
        // A script may have run this for someone else, and thrown the message away.
        if (site.libraries().has_raised_alarm()) record_alarm(site, user, "crooked-passwd", "");
        throw;
    }
    if (check.result == Result::success) {
        report(options, "The password is right.");
        return Exit::done;
    }
    if (check.result != Result::wrong) refuse_not_enrolled(site, user);
    fail(Fault::refused, check.entry.locked ? concat(user, " is locked") : "wrong password");
}

Exit set_lock(const Options& options) {
    const Lock lock = options.lock ? Lock::on : Lock::off;
    const Site site = options.site();
    const std::string& user = options.user();
    if (!is_enrolled(site, user)) refuse_not_enrolled(site, user);
    Transaction transaction(site, adapt_console);
    const bool changes = transaction.snapshot().find(user).locked != (lock == Lock::on);
    transaction.set_lock(user, lock);
    transaction.commit();
    if (changes) record_change(site, lock == Lock::on ? "password-locked" : "password-unlocked", user);
    report(options, concat(lock == Lock::on ? "Locked " : "Unlocked ", user, "."));
    return finish(options, changes);
}

Exit remove_account(const Options& options) {
    const Site site = options.site();
    const std::string& user = options.user();
    const Policy policy = options.policy();

    Snapshot before(site);
    const Account* account = before.account(user);
    const bool marked = account != nullptr && account->field.is_marker();
    const bool gets_field = marked || (account != nullptr && find_replaceable(before, user).record);
    const bool has_store = site.is_system() || path_exists(site.store());
    const bool ends_protection = protection_of(site) == Protection::on && account != nullptr &&
                                 (gets_field || account->field.is_hash());
    if (!gets_field && !ends_protection && has_store && !before.has_file(user)) {
        // Scripts rely on the exit status 1 here, and with --json they can read `changed`.
        if (options.json) return finish(options, false);
        refuse_not_enrolled(site, user);
    }
    const bool changes =
        gets_field || before.has_file(user) || !ends_protection || !RemovedAccounts(site).holds(*account);

    std::optional<Secret> unix_hash;
    if (gets_field && !options.lock) {
        unix_hash = make_unix_hash(site, read_new_password(options, user), policy);
    }
    // An account must be able to leave crooked even when the store is gone.
    if (marked && lacks_directory(site)) create_store(site);

    Transaction transaction(site, adapt_console);
    // Dropping a leftover record must not take a password that is set later out of the host's protection.
    if (gets_field || ends_protection || !site.is_system()) {
        transaction.remove(user, unix_hash);
    } else {
        transaction.drop_stale(user);
    }
    transaction.commit();
    record_change(site, "record-removed", user);
    report(options, concat("Removed the crooked password of ", user,
                           !gets_field ? "."
                           : unix_hash ? ", who has a Unix password again."
                                       : ", who is left locked."));
    if (options.from_stdin && !unix_hash) {
        warn(concat("no password was set for ", user, ", and standard input was not read: ",
                    !site.is_system() ? "a user of a named store has no Unix password"
                    : gets_field      ? "--lock leaves the account without one"
                    : account == nullptr
                        ? "there is no such account"
                        : "the account was not enrolled; use passwd or chpasswd to set one"));
    }
    if (ends_protection) {
        report(options, concat("The host's protection leaves this account out until you run: ",
                               command(site, unix_hash || !gets_field ? "--import" : "", user)));
    }
    if (gets_field && !unix_hash && account->uid == 0 && !inspect_console(site).forcings.empty()) {
        warn("this host forces sulogin, so its rescue console now opens a root shell without a password");
    }
    return finish(options, changes);
}

}  // namespace crooked::tool
