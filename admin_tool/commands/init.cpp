// This file carries out --init and --rotate. It creates or repairs a store, gives it a new random value R,
// and moves the records of releases before 0.4 into shadow.

#include "audit/findings.h"
#include "audit/parts.h"
#include "audit/survey.h"
#include "audit/watchdog.h"
#include "base/error.h"
#include "change/spare.h"
#include "change/transaction.h"
#include "cli/output.h"
#include "commands/actions.h"
#include "commands/steps.h"
#include "host/console/console.h"
#include "store/alarms.h"

namespace crooked::tool {
namespace {

void update_spare(const Options& options, const Site& site, const StoreWriter& writer) {
    const SpareWork done = reconcile_with_spare(site, writer);
    if (done.restores()) record_change(site, "store-repaired", {});
    if (!done.to_restore.empty()) {
        report(options,
               concat("Restored ", count_of(done.to_restore.size(), "random value"), " from the spare in ",
                      spare_of(site), ", so the passwords in shadow that need them work again."));
    }
    if (done.protection_to_restore) {
        report(options, "Restored the host's state of protection from the spare.");
    }
    if (!done.to_save.empty()) {
        report(options, concat("Saved a spare copy of ", count_of(done.to_save.size(), "random value"),
                               " in ", spare_of(site), "."));
    }
    if (done.restores() && !site.is_ready()) {
        warn(
            concat("the spare does not hold all of ", site.store(),
                   ": unless you restore that from a backup, the password histories, the records of accounts "
                   "that kept their Unix hash, and the list of accounts that were taken out are lost"));
    }
}

void draw(const Options& options, const Site& site, const StoreWriter& writer) {
    const Oracle oracle(site.libraries(), Randomness::draw());
    const std::string origin = describe_origin(site.libraries());
    update_spare(options, site, writer);
    save_new_randomness(site, writer, oracle);
    writer.add_randomness(oracle, origin);
    prepare_alarms(site);
    writer.make_current(oracle.id());
    record_change(site, "randomness-drawn", {});
    report(options, concat("Created a new random value R (id ", oracle.id(), ") in ", site.store(), "."));
}

bool has_usable_randomness(const Site& site) {
    try {
        Store store(site);
        store.oracle(store.current_id());
        return true;
    } catch (const Error& error) {
        if (error.fault() != Fault::damaged) throw;
        return false;
    }
}

// Returns whether anything was lacking. No login needs the spare, so a fault in it holds nothing else back.
bool try_to_update_spare(const Options& options, const Site& site) {
    try {
        if (!needs_spare_update(site)) return false;
        update_spare(options, site, StoreWriter(site));
    } catch (const Error& error) {
        warn(concat("the store's spare was not brought up to date: ", error.what()));
    }
    return true;
}

// Returns whether anything was lacking. Nothing is deleted, so a backup can still be restored over the
// result.
bool repair(const Options& options, const Site& site) {
    const bool lacked_directory = lacks_directory(site);
    if (lacked_directory) {
        create_store(site);
        record_change(site, "store-repaired", {});
        report(options, concat("Made the missing directories of ", site.store(), "."));
    }
    const bool lacked_flags =
        site.is_system() && can_write(site) && StoreWriter(site).repair_kept_flags() > 0;
    if (lacked_flags) report(options, concat("Restored ", site.in_store("kept"), "."));
    const bool lacked_alarms = prepare_alarms(site);
    if (lacked_alarms) report(options, concat("Prepared ", site.in_store(alarms_directory), "."));
    if (has_usable_randomness(site)) {
        return try_to_update_spare(options, site) || lacked_directory || lacked_flags || lacked_alarms;
    }
    require_honest_sha512(site.libraries());
    draw(options, site, StoreWriter(site));
    return true;
}

void name_lost_passwords(const Site& site) {
    Snapshot snapshot(site);
    std::string example;
    for (const Status& status : lost_records(snapshot)) {
        // The store has no part in a field that is damaged, or that a later release wrote.
        if (const Account* account = snapshot.account(status.name);
            account != nullptr && account->field.holds_record() && !status.version) {
            warn(status.problem);
            continue;
        }
        const bool falls_back = status.state == State::missing && status.kept;
        warn(concat("the password of ", status.name, " is lost",
                    status.locked ? " (the account is locked)" : "",
                    falls_back ? "; its kept Unix hash opens the account again" : ""));
        if (example.empty()) example = command(site, "", status.name);
    }
    if (!example.empty()) {
        if (site.is_system()) {
            complain(
                "if /var is a file system of its own, mount it and run this again, since it holds the spare");
        }
        complain("restore the store from a backup, or set each password again, as in: " + example);
    }
}

}  // namespace

bool lacks_directory(const Site& site) {
    return !site.has("users") || !site.has("randomness");
}

bool needs_spare_update(const Site& site) {
    const SpareWork work = compare_with_spare(site);
    return work.saves() || work.restores();
}

void make_ready_with_spare(const Options& options, const Site& site) {
    make_ready(options, site);
    if (needs_spare_update(site)) update_spare(options, site, StoreWriter(site));
}

void make_ready(const Options& options, const Site& site) {
    if (site.is_ready()) return;
    require_honest_sha512(site.libraries());
    create_store(site);
    const StoreWriter writer(site);
    if (site.is_ready()) return;  // another process was quicker
    draw(options, site, writer);
    if (!site.root().empty()) {
        warn(
            "machines cloned from this image will share its random value R, which should be each host's own; "
            "run crooked-passwd --rotate on each");
    }
}

Exit initialise(const Options& options) {
    const Site site = options.site();
    const bool had_randomness = site.is_ready();
    const bool lost_users = had_randomness && !site.has("users");
    make_ready(options, site);
    const bool has_repaired = !had_randomness || repair(options, site);
    const std::size_t moved = move_records_into_shadow(site).size();
    if (moved != 0) {
        report(options, concat("Moved the records of ", count_of(moved, "account"), " into ",
                               site.etc("shadow"), ". They keep their passwords."));
    } else if (!has_repaired) {
        report(options, concat(site.store(), " already has its random value R (id ", Store(site).current_id(),
                               "), so nothing was changed."));
    }
    if (lost_users && !site.is_system()) {
        warn("the store's passwords were lost with its users directory; restore that, or set them again");
    }
    name_lost_passwords(site);
    return finish(options, has_repaired || moved != 0);
}

Exit rotate(const Options& options) {
    const Site site = options.site();
    const Store must_exist(site);
    require_honest_sha512(site.libraries());
    const StoreWriter writer(site);
    draw(options, site, writer);
    writer.expire_histories();
    Snapshot snapshot(site);
    report(options, movable_accounts(snapshot).empty()
                        ? "Each account moves to the new R at its next login. Nothing more needs doing."
                        : "Each account moves to the new R at its next login, once --init has moved its "
                          "record into shadow.");
    return Exit::done;
}

std::vector<std::string> movable_accounts(Snapshot& snapshot) {
    std::vector<std::string> names;
    if (!snapshot.site().is_system()) return names;
    for (const Account& account : snapshot.accounts().all()) {
        if (!account.field.is_bare_marker() || !has_shadow_line(account)) continue;
        try {
            if (snapshot.find(account.name).record) names.emplace_back(account.name);
        } catch (const Error& error) {
            // One record that cannot be read must not hold the others back. --check reports it.
            rethrow_unless_stored(error);
        }
    }
    return names;
}

std::vector<std::string> move_records_into_shadow(const Site& site) {
    if (Snapshot unlocked(site); movable_accounts(unlocked).empty()) return {};
    Transaction transaction(site, adapt_console);
    std::vector<std::string> names = movable_accounts(transaction.snapshot());
    for (const std::string& name : names) {
        transaction.enroll(name, transaction.snapshot().find(name).record.value(), UnixHash::retire,
                           Password::unchanged);
    }
    transaction.commit();
    if (!names.empty()) record_change(site, "records-moved", {});
    return names;
}

}  // namespace crooked::tool
