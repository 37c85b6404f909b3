// This file holds the commands with which a host stops using crooked. --unprotect gives accounts their Unix
// hashes back, and --remove --all --lock locks those whose users never log in.

#include <algorithm>

#include "base/error.h"
#include "change/ageing.h"
#include "cli/output.h"
#include "cli/parallel.h"
#include "commands/actions.h"
#include "commands/json.h"
#include "commands/steps.h"
#include "commands/whole_host/backup.h"
#include "commands/whole_host/root_access.h"
#include "hash/setting.h"
#include "host/console/console.h"
#include "host/console/run_program.h"
#include "store/seal.h"

namespace crooked::tool {
namespace {

// A hash that may be the one which an imported record was made from.
struct Candidate {
    std::string name;
    Record record;
    const Oracle* oracle;
    std::string_view hash;
    bool is_proven = false;
};

// Returns, by account name, the old hashes from which the imported records were really made. A hash that is
// kept in shadow is tried too, so it needs no backup file.
std::map<std::string, Candidate> proven_hashes(const Options& options, Snapshot& snapshot,
                                               const OldHashes& old) {
    std::multimap<std::string, std::string_view> by_setting;
    for (const auto& [name, hash] : old) by_setting.emplace(setting_of(hash.reveal()), hash.reveal());
    std::vector<Candidate> candidates;
    for (const Status& status : survey(snapshot)) {
        if (status.state != State::enrolled || !status.imported) continue;
        const Record record = snapshot.find(status.name).record.value();
        const auto add = [&](std::string_view hash) {
            candidates.push_back({status.name, record, &snapshot.store().oracle(record.randomness), hash});
        };
        if (status.kept) add(snapshot.account(status.name)->field.body);
        bool is_under_its_name = false;
        for (auto [line, end] = old.equal_range(status.name); line != end; ++line) {
            add(line->second.reveal());
            is_under_its_name = is_under_its_name || setting_of(line->second.reveal()) == record.setting;
        }
        if (is_under_its_name) continue;
        // The account may have been renamed since the backup. Its record still has the hash's setting, which
        // holds the salt.
        for (auto [line, end] = by_setting.equal_range(record.setting); line != end; ++line) {
            add(line->second);
        }
    }
    for_each_parallel(candidates.size(), options.quiet ? "" : "Comparing", [&](std::size_t i) {
        Candidate& candidate = candidates[i];
        candidate.is_proven = wraps(*candidate.oracle, candidate.record, candidate.hash);
    });
    std::map<std::string, Candidate> proven;
    for (const Candidate& candidate : candidates) {
        if (candidate.is_proven) proven.emplace(candidate.name, candidate);
    }
    return proven;
}

std::string why_left(const Options& options, const Status& status, const OldHashes& old) {
    if (status.state != State::enrolled) {
        return "the password cannot be checked; --check has a remedy, or --remove USER sets a Unix password";
    }
    if (status.locked) return "the account is locked, so no login will give it a Unix hash";
    std::string waits = "the account gets a Unix hash at the next login";
    if (!options.from) return waits;
    if (!status.imported) {
        return waits + "; the backup is of no use, because the user has since logged in or set a password";
    }
    return waits + (old.contains(status.name) ? "; the file has another hash than the one that was imported"
                                              : "; it is not in the file");
}

// This is a transaction, or in a dry run only a snapshot, so that a dry run takes no lock.
class Change {
  public:
    Change(const Options& options, const Site& site) {
        require_changeable(site, Writes::only_the_store);
        if (options.dry_run) {
            look_.emplace(site);
            return;
        }
        if (lacks_directory(site)) create_store(site);  // a host can leave even if its store is gone
        transaction_.emplace(site, adapt_console);
    }

    Snapshot& snapshot() { return transaction_ ? transaction_->snapshot() : look_.value(); }
    // Returns null in a dry run.
    Transaction* transaction() { return transaction_ ? &*transaction_ : nullptr; }

  private:
    std::optional<Snapshot> look_;
    std::optional<Transaction> transaction_;
};

bool is_unused(const Site& site) {
    const auto is_marked = [](const Account& account) { return account.field.is_marker(); };
    return !path_exists(site.store()) && std::ranges::none_of(Accounts(site).all(), is_marked);
}

// A daily check that has failed would otherwise show as a failed unit until the next boot.
void clear_daily_check(const Site& site) {
    constexpr const char* unit = "crooked-check.service";
    if (runs_systemd(site) && systemctl({"--quiet", "is-failed", unit}).succeeded) {
        systemctl({"reset-failed", unit});
    }
}

Unprotected start_leaving(const Options& options, const Site& site) {
    const OldHashes old = options.from ? read_old_hashes(*options.from, options.encoding) : OldHashes{};
    Unprotected outcome;
    if (is_unused(site)) return outcome;
    // The slow part needs no lock, so logins go on meanwhile.
    Snapshot before(site);
    const auto proven = proven_hashes(options, before, old);

    Change change(options, site);
    Transaction* transaction = change.transaction();
    const Protection was = protection_of(site);
    if (transaction != nullptr) transaction->set_protection(Protection::leaving);
    for (const Status& status : survey(change.snapshot())) {
        const auto found = proven.find(status.name);
        if (status.state == State::stale) {
            outcome.changed = true;
            if (transaction != nullptr) transaction->drop_stale(status.name);
        } else if (found != proven.end() &&
                   change.snapshot().find(status.name).record == found->second.record) {
            outcome.restored.push_back(status.name);
            if (transaction != nullptr) {
                transaction->restore(status.name, Secret(found->second.hash), Password::unchanged);
            }
        } else {
            outcome.left.push_back({status.name, why_left(options, status, old)});
        }
    }
    outcome.protection = outcome.left.empty() ? Protection::off : Protection::leaving;
    outcome.changed = outcome.changed || !outcome.restored.empty() || outcome.protection != was;
    if (!outcome.restored.empty()) require_changeable(site, Writes::its_backup_too);
    if (transaction == nullptr) return outcome;

    transaction->set_protection(outcome.protection);
    transaction->commit();
    for (const std::string& name : outcome.restored) record_change(site, "unix-hash-restored", name);
    if (outcome.protection != was) record_change(site, "host-unprotected", {});
    return outcome;
}

void tell(const Options& options, const Site& site, const Unprotected& outcome) {
    if (!outcome.restored.empty()) {
        report(options, concat(options.dry_run ? "Would give " : "Gave ",
                               count_of(outcome.restored.size(), "account"), " the old Unix hash back."));
    }
    const std::string_view state = !outcome.changed  ? "Nothing changed: protection is off"
                                   : options.dry_run ? "Protection would be off"
                                                     : "Protection is off";
    if (outcome.left.empty()) {
        report(options, concat(state, ", with no account left in crooked. The package can then be removed."));
        return;
    }
    report(options,
           concat(state, ", with ", count_of(outcome.left.size(), "account"), " still to get a Unix hash:"));
    for (const std::string& line : lines_about(outcome.left)) report(options, line);
    report(options, "Run this again to see who is left. To stop waiting and lock those accounts, run: " +
                        command(site, "--remove --all --lock"));
}

void keep_a_way_to_root(Snapshot& snapshot, const std::vector<std::string>& names) {
    const Site& site = snapshot.site();
    const RootAccess access(site);
    const std::set<std::string_view> going(names.begin(), names.end());
    std::vector<std::string> ways_lost;
    bool way_stays = false;
    for (const Account& account : snapshot.accounts().all()) {
        const bool goes = going.contains(account.name);
        if (!account.field.lock.empty()) continue;
        if (goes) {
            if (account.uid == 0) require_console_safe_for_lock(site, account.name);  // for a dry run too
            if (access.is_possible_for(account)) ways_lost.emplace_back(account.name);
        } else if (account.field.is_hash() && access.is_certain_for(account)) {
            const Age age = age_of(account, today());
            way_stays = way_stays || (age != Age::inactive && age != Age::account_expired);
        }
    }
    if (way_stays || ways_lost.empty()) return;
    fail(Fault::refused, "that would lock the last way to root (", first_few(ways_lost),
         "), so nothing was changed. Run --unprotect and log in as one of those accounts, or give one a Unix "
         "password: ",
         command(site, "--remove", ways_lost.front()));
}

}  // namespace

Exit unprotect(const Options& options) {
    const Site site = options.site();
    require_root(site, "change the whole host");
    const Unprotected outcome = start_leaving(options, site);
    if (outcome.left.empty() && !options.dry_run) clear_daily_check(site);
    if (options.json) {
        print_json(outcome, options);
    } else {
        tell(options, site, outcome);
    }
    return Exit::done;
}

Exit lock_the_rest(const Options& options) {
    const Site site = options.site();
    require_root(site, "change the whole host");
    std::vector<std::string> names;
    const Protection was = protection_of(site);
    bool has_records = false;
    if (!is_unused(site)) {
        Change change(options, site);
        const std::vector<Status> list = survey(change.snapshot());
        for (const Status& status : list) {
            if (status.state != State::stale) names.push_back(status.name);
        }
        keep_a_way_to_root(change.snapshot(), names);
        has_records = !list.empty();
        if (!names.empty()) require_changeable(site, Writes::its_backup_too);
        if (Transaction* transaction = change.transaction()) {
            transaction->set_protection(Protection::off);
            for (const Status& status : list) transaction->remove(status.name, std::nullopt);
            transaction->commit();
            for (const Status& status : list) record_change(site, "record-removed", status.name);
            if (was == Protection::on) record_change(site, "host-unprotected", {});
        }
    }
    report(options,
           concat(options.dry_run ? "Would remove and lock " : "Removed and locked ",
                  count_of(names.size(), "account"), names.empty() ? "" : ": ", first_few(names), "."));
    if (!options.dry_run) {
        clear_daily_check(site);
        report(options,
               "No account depends on crooked now. To open a locked account again, give it a password with "
               "passwd USER.");
    }
    return finish(options, has_records || was != Protection::off);
}

}  // namespace crooked::tool
