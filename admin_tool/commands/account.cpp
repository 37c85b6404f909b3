// The actions on one account.
#include "base/error.h"
#include "cli/journal.h"
#include "cli/output.h"
#include "commands/actions.h"
#include "commands/draw.h"
#include "commands/unix_hash_rule.h"
#include "hash/setting.h"
#include "input/password_input.h"
#include "login/verify.h"
#include "store/seal.h"

namespace crooked::tool {

Exit set_password(const Options& options) {
    const Site site = options.site();
    const Policy policy = options.policy();
    const std::string& user = options.user();
    UnixHashRule rule(options, site);

    // What can be refused without the password is refused before it is asked for.
    Snapshot before(site);
    if (const std::string problem = rule.objection(before, user); !problem.empty()) {
        fail(Fault::refused, user, ": ", problem);
    }
    const bool was_locked = site.is_ready() && find_replaceable(before, user).locked;
    const Secret password = read_new_password(options, user);

    make_ready(options, site);
    Store& store = before.store();
    const Oracle& oracle = store.oracle(store.current_id());
    Record record = seal(oracle, password, policy.fresh_setting());
    {
        Transaction transaction(site);
        rule.enroll(transaction, user, std::move(record), oracle, Password::changed);
        transaction.commit();
    }
    record_change(site, "password-set", user);
    const bool unlocked = was_locked && !Snapshot(site).find(user).locked;
    report(options, concat("Password set for ", user, unlocked ? ", which is now unlocked." : "."));
    rule.warn_of_outcome();
    return Exit::done;
}

Exit verify_password(const Options& options) {
    const Site site = options.site();
    const std::string& user = options.user();
    const Check check = verify(site, user, read_password(options));
    if (check.verdict == Verdict::right) {
        report(options, "The password is right.");
        return Exit::done;
    }
    if (!check.entry.record) fail(Fault::refused, user, " is not enrolled");
    fail(Fault::refused, check.entry.locked ? concat(user, " is locked") : "wrong password");
}

Exit set_lock(const Options& options, Lock lock) {
    const Site site = options.site();
    const std::string& user = options.user();
    if (standing_of(site, user) != Standing::enrolled) fail(Fault::refused, user, " is not enrolled");
    Transaction transaction(site);
    transaction.set_lock(user, lock);
    transaction.commit();
    record_change(site, lock == Lock::on ? "password-locked" : "password-unlocked", user);
    report(options, concat(lock == Lock::on ? "Locked " : "Unlocked ", user, "."));
    return Exit::done;
}

Exit remove_account(const Options& options) {
    if (options.all) fail(Fault::system, "this build cannot do that");
    const Site site = options.site();
    const std::string& user = options.user();
    const Policy policy = options.policy();

    Snapshot before(site);
    const Account* account = before.account(user);
    const bool marked = account != nullptr && account->field.is_marker();
    const bool gets_field = marked || (account != nullptr && find_replaceable(before, user).record);
    if (site.is_system() && !marked && !path_exists(site.store())) {
        fail(Fault::refused, user, " is not enrolled");
    }

    std::optional<Secret> unix_hash;
    if (gets_field && !options.leave_locked) {
        const std::string setting = policy.fresh_setting();
        unix_hash = site.libraries().crypt(read_new_password(options, user), setting);
        // It goes into shadow, where a colon or a newline from a subverted crypt would make new fields.
        if (!is_setting(unix_hash->reveal()) || !unix_hash->reveal().starts_with(setting)) {
            fail(Fault::system, "crypt(3) returned a malformed hash; nothing was changed");
        }
    }
    // The way out must be open even when the store is gone.
    if (marked && !site.is_ready()) create_store(site);

    Transaction transaction(site);
    transaction.remove(user, unix_hash);
    transaction.commit();
    record_change(site, "record-removed", user);
    report(options, concat("Removed ", user,
                           !gets_field ? "."
                           : unix_hash ? ", who has a Unix password again."
                                       : ", who is left locked."));
    return Exit::done;
}

}  // namespace crooked::tool
