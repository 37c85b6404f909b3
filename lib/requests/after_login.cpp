// This file enrols an account, updates its record or gives it a Unix hash back, after a right password.
#include "requests/after_login.h"

#include "base/error.h"
#include "change/obstacles.h"
#include "change/old_methods.h"
#include "change/transaction.h"
#include "change/unix_hash.h"
#include "hash/setting.h"
#include "requests/hostcheck.h"
#include "store/seal.h"

namespace crooked {
namespace {

// The login has succeeded, so it waits only this long for a lock that another writer holds.
constexpr std::chrono::milliseconds patience(100);

// Returns true if the accepted password may be a mistyped one that the imported record's old method could not
// tell from the right one. Such a password must not become the new record.
bool may_be_mistyped(const Record& record, const Secret& password) {
    return record.imported && !compares_whole_password(record.setting, password);
}

// Recomputes the very hash that an imported record was made from.
Secret hash_inside(Store& store, const Record& record, const Secret& password) {
    const Oracle& oracle = store.oracle(record.randomness);
    Secret hash = oracle.libraries().crypt(password, record.setting);
    if (!wraps(oracle, record, hash.reveal())) {
        fail(Fault::system,
             "crypt(3) gave two answers for one password, so libxcrypt is faulty; reinstall it");
    }
    return hash;
}

Transaction begin_for(const Site& site, std::string_view name) {
    return {site, hostcheck::guard_console, name, deadline_after(patience)};
}

std::string upgrade(const Site& site, std::string_view name, const Entry& entry, const Secret& password,
                    const Policy& policy) {
    // A running program may have loaded a module that reads bare markers itself, and cannot read what we
    // would write. So only the administrator or a new password moves such an account.
    if (entry.has_bare_marker) return {};
    const Record& old = entry.record.value();
    Store store(site);
    const std::string current = store.current_id();
    const bool stays_imported = may_be_mistyped(old, password);
    const bool keeps_method = stays_imported || (!old.imported && !policy.outdates(old.setting));
    if (keeps_method && old.randomness == current && old.version == Version::two) return {};
    if (entry.stored_as.empty()) require_replaceable_shadow(site);

    const Oracle& oracle = store.oracle(current);
    Record record = stays_imported ? wrap(oracle, hash_inside(store, old, password).reveal())
                                   : seal(oracle, password, policy.setting_after(old.setting));

    Transaction transaction = begin_for(site, name);
    const Entry now = transaction.snapshot().find(name);
    if (now.record != old || now.has_bare_marker) return {};
    transaction.enroll(name, std::move(record), UnixHash::keep, Password::unchanged);
    transaction.commit();
    if (stays_imported) {
        return concat("the password of ", log_field(name),
                      " now uses the current random value R; it stays imported until it is changed");
    }
    return concat(old.imported ? "the imported password of " : "the password of ", log_field(name),
                  old.imported ? " is now fully protected"
                               : " now uses the current version, random value R, method and cost");
}

// Throws if this is the service and the account has uid 0. It is asked again under the lock.
void refuse_root_in_service(const Account& account, RootsHash roots_hash) {
    if (account.uid == 0 && roots_hash == RootsHash::stays) {
        fail(Fault::refused,
             "the service never retires the Unix hash of uid 0; run crooked-passwd --protect");
    }
}

// Throws the reason why the hash must stay, before any work is spent on a record.
void require_no_obstacle(const Site& site, std::string_view name, RootsHash roots_hash) {
    const Snapshot snapshot(site, name);
    const Account* account = snapshot.account(name);
    if (account == nullptr || !has_shadow_line(*account)) {
        fail(Fault::refused, "its hash is not in shadow; run pwconv");
    }
    refuse_root_in_service(*account, roots_hash);
    require_replaceable_shadow(site);
    if (account->uid == 0) hostcheck::guard_console(site, RootChange::gets_marker, name);
    if (const std::string obstacle = hostcheck::stack_obstacle(); !obstacle.empty()) {
        fail(Fault::refused, "its Unix hash is still needed, because ", obstacle,
             "; run crooked-passwd --check");
    }
}

std::string enrol(const Site& site, std::string_view name, std::string_view unix_hash, const Secret& password,
                  const Policy& policy, RootsHash roots_hash) {
    require_no_obstacle(site, name, roots_hash);
    Store store(site);
    const Oracle& oracle = store.oracle(store.current_id());
    const std::string_view hash = without_ageing(unix_hash);
    const std::string setting = setting_of(hash);
    Record record = compares_whole_password(setting, password)
                        ? seal(oracle, password, policy.setting_after(setting))
                        : wrap(oracle, hash);

    Transaction transaction = begin_for(site, name);
    Snapshot& snapshot = transaction.snapshot();
    const Account* account = snapshot.account(name);
    if (account == nullptr || account->field.body != unix_hash || snapshot.find(name).record ||
        standing_without_record(site, *account) != Standing::ours_by_protection) {
        return {};
    }
    refuse_root_in_service(*account, roots_hash);
    transaction.enroll(name, std::move(record), UnixHash::retire, Password::unchanged);
    transaction.commit();
    return concat(log_field(name), " is now enrolled, and its Unix hash has been taken out of shadow");
}

// The hash is made anew even where one was kept, since that one may be of an older password.
std::string give_hash_back(const Site& site, std::string_view name, const Record& old, const Secret& password,
                           const Policy& policy) {
    Store store(site);
    // pam_unix cannot verify a bsdicrypt hash, so giving that one back would lock the account out for
    // certain.
    const bool gets_old_hash = may_be_mistyped(old, password) && !old.setting.starts_with('_');
    const Secret unix_hash = gets_old_hash ? hash_inside(store, old, password)
                                           : make_unix_hash(site, password, policy, old.setting);

    Transaction transaction = begin_for(site, name);
    if (transaction.snapshot().find(name).record != old || protection_of(site) != Protection::leaving) {
        return {};
    }
    transaction.restore(name, unix_hash, Password::unchanged);
    transaction.commit();
    return concat(log_field(name), " has a Unix hash again, and is no longer enrolled");
}

}  // namespace

std::string write_after_login(const Site& site, std::string_view name, const Check& check,
                              const Secret& password, const Policy& policy, RootsHash roots_hash) {
    if (!can_write(site)) return {};
    const std::optional<Record>& record = check.entry.record;
    if (!record) return enrol(site, name, check.unix_hash.reveal(), password, policy, roots_hash);
    if (protection_of(site) == Protection::leaving) {
        return give_hash_back(site, name, *record, password, policy);
    }
    return upgrade(site, name, check.entry, password, policy);
}

bool removed_list_is_outdated(const Site& site, std::string_view name) {
    if (!can_write(site)) return false;
    const Snapshot snapshot(site, name);
    const Account* account = snapshot.account(name);
    return account != nullptr && !RemovedAccounts(site).holds_exactly(*account);
}

std::string update_removed_list(const Site& site, std::string_view name) {
    begin_for(site, name).commit();  // every transaction rewrites the list
    return concat(log_field(name), " has a new name, uid or password, and is still left to pam_unix");
}

}  // namespace crooked
