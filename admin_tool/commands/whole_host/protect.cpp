// --protect checks that the host is ready, imports every local account, and turns protection on.

#include <algorithm>

#include "audit/host.h"
#include "audit/parts.h"
#include "base/error.h"
#include "cli/output.h"
#include "commands/actions.h"
#include "commands/importer.h"
#include "commands/json.h"
#include "commands/steps.h"
#include "commands/whole_host/backup.h"
#include "host/console/console.h"
#include "host/console/run_program.h"

namespace crooked::tool {
namespace {

// Hands the accounts to the importer, except for those that must be left as they are.
void choose(Importer& importer, UnixHashRule& rule, Protected& outcome) {
    Snapshot& snapshot = importer.snapshot();
    const RemovedAccounts removed(snapshot.site());
    std::vector<std::string> enrolled;
    for (const Account& account : snapshot.accounts().all()) {
        const Field& field = account.field;
        if (!field.is_marker() && !rests_on_crypt(field)) continue;
        std::string reason;
        if (removed.holds(account)) {
            reason = "the account was taken out with --remove; --import USER brings it back";
        } else if (field.body.empty()) {
            reason = "the password is empty; set one with passwd, or lock it with passwd -l";
        } else if (!field.is_hash() && !field.is_marker()) {
            reason = "its password field holds no hash; set a password, or lock it with passwd -l";
        } else if (account.uid == 0) {
            reason = rule.obstacle(snapshot, account.name);
        }
        if (reason.empty()) {
            importer.choose(account);
            if (field.is_marker()) enrolled.emplace_back(account.name);
        } else {
            importer.leave({std::string(account.name), std::move(reason)});
        }
    }
    if (!snapshot.site().is_ready()) return;
    enrolled.insert(enrolled.end(), importer.result().retired.begin(), importer.result().retired.end());
    for (const std::string& name : enrolled) {
        if (const auto record = snapshot.find(name).record; record && record->imported) {
            ++outcome.trusting_crypt;
        }
    }
}

std::vector<const Account*> losing_their_hash(Importer& importer) {
    std::vector<const Account*> accounts;
    for (const auto* names : {&importer.result().imported, &importer.result().retired}) {
        for (const std::string& name : *names) accounts.push_back(importer.snapshot().account(name));
    }
    return accounts;
}

// The timer needs no enabling: it starts at every boot, and its unit looks whether the host is protected.
// This is for a host that has not been booted since the install. No password depends on it, so a failure is
// only a warning.
void start_daily_check(const Site& site) {
    if (runs_systemd(site) && !systemctl({"start", "--no-block", "crooked-check.timer"}).succeeded) {
        warn(
            "the daily check has not started; unless you have masked it, run systemctl start "
            "crooked-check.timer");
    }
}

Protected carry_out(const Options& options, const Site& site) {
    Protected outcome;
    outcome.protection = protection_of(site);
    outcome.obstacles = find_obstacles(site);
    if (!outcome.obstacles.empty()) return outcome;

    Options import = options;
    import.all = true;
    import.unix_hash = UnixHash::retire;
    UnixHashRule rule(import, site);
    Importer importer(import, rule);
    const ImportResult& result = importer.result();
    choose(importer, rule, outcome);
    std::optional<Backup> backup;
    if (options.backup && result.changes_something()) {
        backup.emplace(*options.backup, losing_their_hash(importer));
        outcome.backup = *options.backup;
    }
    const bool needs_prompt = lacks_drop_ins(site);
    const bool has_bare_markers = !movable_accounts(importer.snapshot()).empty();
    const bool was_on = outcome.protection == Protection::on;
    outcome.changed = result.changes_something() || needs_prompt || !was_on || !site.is_ready() ||
                      needs_spare_update(site) || has_bare_markers;
    if (outcome.changed) {
        require_changeable(site, result.changes_something() || has_bare_markers ? Writes::its_backup_too
                                                                                : Writes::only_the_store);
    }

    if (outcome.changed && !options.dry_run) {
        if (backup) backup->write();
        make_ready_with_spare(options, site);
        if (has_bare_markers) move_records_into_shadow(site);
        importer.write();
        Transaction transaction(site, adapt_console);
        // A failure here stops the command, whereas after the commit it would be only a warning.
        if (needs_prompt) sync_drop_ins(site);
        transaction.set_protection(Protection::on);
        transaction.commit();
        if (!was_on) record_change(site, "host-protected", {});
        if (!was_on) start_daily_check(site);
        rule.warn_of_outcome();
    }
    outcome.protection = Protection::on;
    outcome.accounts = result;
    outcome.trusting_crypt += result.imported.size();
    return outcome;
}

std::string summary(const Options& options, const Protected& outcome) {
    const ImportResult& accounts = outcome.accounts;
    const std::string enrolled =
        count_of(accounts.imported.size() + accounts.retired.size() + accounts.already_enrolled, "account");
    if (!outcome.changed) {
        return concat("Nothing changed: the host is already protected, with ", enrolled, ".");
    }
    std::string line =
        concat(options.dry_run ? "Would protect " : "Protected ", enrolled, ", and any made later");
    if (!accounts.retired.empty() || accounts.already_enrolled > 0) {
        line += concat("; ", std::to_string(accounts.imported.size()), " newly imported");
    }
    if (!accounts.retired.empty()) {
        line += concat("; ", count_of(accounts.retired.size(), "kept hash"), " retired");
    }
    return line + ". Everyone keeps their password.";
}

void tell(const Options& options, const Site& site, const Protected& outcome) {
    const ImportResult& accounts = outcome.accounts;
    report(options, summary(options, outcome));
    if (accounts.des > 0) {
        warn(concat(count_of(accounts.des, "DES hash"),
                    " imported: only 8 characters of such a password count, so have those users choose new "
                    "passwords"));
    }
    if (!accounts.left.empty()) {
        print(concat("These accounts were left as they are (", std::to_string(accounts.left.size()), "):"));
        for (const std::string& line : lines_about(accounts.left)) print(line);
    }
    if (options.dry_run) return;
    report(options, state_of_trust(site, outcome.trusting_crypt));
    if (!outcome.changed) return;
    report(options, concat("To undo this, run: ", command(site, "--unprotect"),
                           outcome.backup.empty() ? "" : " --from " + shell_word(outcome.backup)));
}

// The images are left as they are, because a build that goes wrong can keep the host from booting.
void warn_of_initramfs_images(const Site& site) {
    Findings findings;
    try {
        audit_initramfs(site, findings);
    } catch (const Error& error) {
        warn(concat("the host is protected, but its initramfs was not checked: ", error.what()));
    }
    const std::vector<std::string> lines = paragraphs_of(findings, Severity::warning);
    if (lines.empty()) return;
    warn("the initramfs is not protected yet");
    for (const std::string& line : lines) explain(line);
}

}  // namespace

Exit protect(const Options& options) {
    const Site site = options.site();
    require_root(site, "protect the host");
    const Protected outcome = carry_out(options, site);
    if (options.json) print_json(outcome, options);
    if (!outcome.obstacles.empty()) {
        complain("the host is not ready, so nothing was changed; mend the following, and run it again");
        for (const std::string& line : paragraphs_of(outcome.obstacles, Severity::error)) explain(line);
        return Exit::refused;
    }
    if (!options.json) tell(options, site, outcome);
    if (!options.dry_run) warn_of_initramfs_images(site);
    if (!outcome.backup.empty() && !options.dry_run) {
        warn(concat(outcome.backup,
                    " holds the old hashes: move it off this host. Someone who has this file and a backdoor "
                    "in crypt can open an account until its user next logs in"));
    }
    return Exit::done;
}

}  // namespace crooked::tool
