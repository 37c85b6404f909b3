// This file carries out --init and --rotate: it creates or repairs a store, and gives it a new random value
// R.

#include "commands/draw.h"

#include "audit/findings.h"
#include "audit/origin.h"
#include "audit/watchdog.h"
#include "base/error.h"
#include "cli/journal.h"
#include "cli/output.h"
#include "commands/actions.h"

namespace crooked::tool {
namespace {

void draw(const Options& options, const Site& site, const StoreWriter& writer) {
    const Oracle oracle(site.libraries(), Randomness::draw());
    writer.make_current(oracle, describe_origin(site.libraries()));
    record_change(site, "randomness-drawn", {});
    if (options.json) return;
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
    if (has_usable_randomness(site)) return lacked_directory || lacked_flags;
    require_honest_sha512(site.libraries());
    draw(options, site, StoreWriter(site));
    return true;
}

void name_lost_passwords(const Site& site) {
    Snapshot snapshot(site);
    std::string example;
    for (const Status& status : lost_records(snapshot)) {
        const bool falls_back = status.state == State::missing && status.kept;
        warn(concat("the password of ", status.name, " is lost",
                    status.locked ? " (the account is locked)" : "",
                    falls_back ? "; its kept Unix hash opens the account again" : ""));
        if (example.empty()) example = command(site, "", status.name);
    }
    if (!example.empty()) {
        complain("restore the store from a backup, or set each password again, as in: " + example);
    }
}

}  // namespace

bool lacks_directory(const Site& site) {
    return !path_exists(site.in_store("users")) || !path_exists(site.in_store("randomness"));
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
    const bool lost_users = had_randomness && !path_exists(site.in_store("users"));
    if (!had_randomness) {
        make_ready(options, site);
    } else if (!repair(options, site)) {
        report(options, concat(site.store(), " already has its random value R (id ", Store(site).current_id(),
                               "), so nothing was changed."));
    }
    if (lost_users && !site.is_system()) {
        warn("the store's passwords were lost with its users directory; restore that, or set them again");
    }
    name_lost_passwords(site);
    return Exit::done;
}

Exit rotate(const Options& options) {
    const Site site = options.site();
    const Store must_exist(site);
    require_honest_sha512(site.libraries());
    const StoreWriter writer(site);
    draw(options, site, writer);
    for (const std::string& id : writer.drop_unused_randomness()) {
        report(options, concat("Deleted an earlier R (id ", id, "), which no account uses."));
    }
    report(options, "Each account moves to the new R at its next login. Nothing more needs doing.");
    return Exit::done;
}

}  // namespace crooked::tool
