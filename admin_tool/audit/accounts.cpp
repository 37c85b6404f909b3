// This file goes through the records and the local accounts, counts the passwords that crooked protects, and
// chooses a remedy for each account that has a problem.

#include <algorithm>
#include <filesystem>
#include <unordered_set>

#include "audit/parts.h"
#include "change/spare.h"
#include "change/transaction.h"
#include "host/console/console.h"
#include "host/stack/pam_flow.h"
#include "input/hash_probe.h"
#include "store/protection.h"

namespace crooked::tool {
namespace {

class AccountAudit {
  public:
    AccountAudit(Snapshot& snapshot, Findings& findings)
        : snapshot_(snapshot),
          site_(snapshot.site()),
          findings_(findings),
          stack_runs_module_(site_.is_system() && shared_stack_runs_module(site_)),
          is_protected_(protection_of(site_) == Protection::on),
          is_leaving_(protection_of(site_) == Protection::leaving),
          removed_(site_) {}

    Coverage run() {
        const std::vector<Status> list =
            site_.is_system() || path_exists(site_.store()) ? survey(snapshot_) : std::vector<Status>{};
        std::unordered_set<std::string_view> ours;
        for (const Status& status : list) {
            if (status.state == State::stale) {
                audit_stale(status);
                continue;
            }
            ours.insert(status.name);
            ++coverage_.passwords;
            ++coverage_.depending;
            status.state == State::enrolled ? audit_enrolled(status) : audit_lost(status);
        }
        if (!site_.is_system()) return coverage_;
        for (const Account& account : snapshot_.accounts().all()) {
            if (ours.contains(account.name) || !rests_on_crypt(account.field)) continue;
            ++coverage_.passwords;
            if (!is_leaving_) audit_outsider(account);
        }
        return coverage_;
    }

    void run_for_lost_passwords() {
        for (const Status& status : survey(snapshot_)) {
            if (!status.problem.empty() && snapshot_.account(status.name) != nullptr) audit_lost(status);
        }
    }

  private:
    // Setting a password unlocks the account, so the command for a locked account locks it again.
    [[nodiscard]] std::string new_password(std::string_view name, const Account* account, Lock lock) const {
        const bool needs_flag = account != nullptr && account->uid == 0 && account->field.is_hash();
        const std::string set = command(site_, needs_flag ? unix_hash_flag(*account) : "", name);
        return lock == Lock::on ? concat(set, " && ", command(site_, "--lock", name)) : set;
    }

    [[nodiscard]] std::string new_password(const Status& status) const {
        if (is_leaving_) return command(site_, "--remove", status.name);  // --remove keeps a lock
        return new_password(status.name, snapshot_.account(status.name),
                            status.locked ? Lock::on : Lock::off);
    }

    [[nodiscard]] bool can_retire(const Account& account) const {
        return stack_runs_module_ && (account.uid != 0 || marker_obstacle(site_).empty());
    }

    [[nodiscard]] std::string_view unix_hash_flag(const Account& account) const {
        return can_retire(account) ? "--retire-unix" : "--keep-unix";
    }

    bool can_import(const Account& account) {
        return account.field.is_hash() && has_shadow_line(account) && name_problem(account.name).empty() &&
               probe_.obstacle(account.field.body).empty();
    }

    [[nodiscard]] std::string import(const Account& account) const {
        return command(site_, account.uid == 0 ? concat("--import ", unix_hash_flag(account)) : "--import",
                       account.name);
    }

    // Returns the --protect command, which serves many accounts at once, if it would enrol this one.
    [[nodiscard]] std::string protect(const Account& account) const {
        return can_retire(account) && !removed_.holds(account) ? command(site_, "--protect") : "";
    }

    void audit_enrolled(const Status& status) {
        ++coverage_.enrolled;
        if (status.imported) ++coverage_.imported;
        if (!status.kept) ++coverage_.covered;
        if (is_leaving_) return audit_still_enrolled(status);
        const Account* account = snapshot_.account(status.name);
        if (account != nullptr) status.kept ? audit_kept(*account) : audit_marker(*account);
        const bool is_stuck = account != nullptr && !status.kept &&
                              (account->field.is_bare_marker() || account->shadow.empty());
        const auto note = [&](FindingKind kind, std::string problem) {
            findings_.push_back({kind, status.name, std::move(problem), new_password(status), Severity::note,
                                 is_stuck
                                     ? "This ends at the user's first login once the record is in shadow."
                                     : "Nothing needs doing: this ends when the user next logs in with the "
                                       "password, or changes it."});
            findings_.back().needs_no_action = true;
        };
        if (status.imported && status.method == "descrypt") {
            findings_.push_back(
                {"imported-record", status.name,
                 "the password was imported from a DES hash, which compares only its first 8 bytes",
                 new_password(status), Severity::warning,
                 "Have the user choose a new password. A login alone ends this only if the password is "
                 "shorter than 8 bytes."});
        } else if (status.imported) {
            note("imported-record",
                 "the password was imported from a Unix hash, so it still relies on the system's crypt "
                 "library");
        }
        if (status.version == Version::one) {
            note("old-version",
                 "the record is of version 1, which a backdoor that OpenSSL and Nettle share may open to a "
                 "wrong "
                 "password");
        }
        if (status.old_randomness) {
            note("old-randomness",
                 "the password uses an earlier random value R, which the hash libraries' authors may have "
                 "seen");
        }
    }

    void audit_marker(const Account& account) {
        if (account.shadow.empty()) {
            findings_.push_back(
                {"record-in-passwd", std::string(account.name),
                 "the password field is in passwd, where every user can read it and crooked cannot "
                 "change it",
                 site_.root().empty()
                     ? "pwconv"
                     : "pwconv --root " + shell_word(std::filesystem::absolute(site_.root()).native()),
                 Severity::warning});
        } else if (account.field.is_bare_marker()) {
            findings_.push_back(
                {"bare-marker", std::string(account.name),
                 "the record is still a file in the store, so no login can renew it, and a copy of "
                 "shadow does not hold the password",
                 command(site_, "--init"), Severity::warning, std::string(restart_before_init)});
        }
    }

    void audit_still_enrolled(const Status& status) {
        findings_.push_back(
            {"still-enrolled", status.name,
             "the host is leaving crooked, and the account has yet to get its Unix hash back",
             new_password(status), status.locked ? Severity::warning : Severity::note,
             concat(status.locked ? "The account is locked, so no login will end this."
                                  : "This ends at the user's next login.",
                    " To stop waiting, set a Unix password, or lock all the remaining accounts with ",
                    command(site_, "--remove --all --lock"))});
    }

    void audit_kept(const Account& account) {
        Finding finding{"kept-hash", std::string(account.name),
                        "the Unix hash is kept in shadow, and opens the account wherever pam_crooked is "
                        "absent or fails to load",
                        "", Severity::warning};
        if (can_retire(account)) {
            finding.remedy = command(site_, "--import --retire-unix", account.name);
            finding.remedy_for_all = protect(account);
        } else {
            finding.advice = stack_runs_module_
                                 ? marker_obstacle(site_)
                                 : "The hash must stay until the shared PAM stack runs pam_crooked.";
        }
        findings_.push_back(std::move(finding));
    }

    bool is_in_spare(const std::string& randomness) {
        if (!restorable_) {
            try {
                restorable_ = compare_with_spare(site_).to_restore;
            } catch (const Error&) {
                restorable_.emplace();  // the audit of the spare reports that
            }
        }
        return std::ranges::count(*restorable_, randomness) != 0;
    }

    void audit_lost(const Status& status) {
        Finding finding{"missing-record",
                        status.name,
                        "the account is enrolled, but its password is missing from the store",
                        new_password(status),
                        Severity::error,
                        "Restore the store from a backup, or set a new password."};
        if (status.state == State::damaged) {
            finding.kind = "damaged-record";
            finding.problem = status.problem;
            if (status.fault == Fault::unsafe) {
                finding.remedy = modes_remedy(site_);
                finding.advice.clear();
            } else if (status.fault != Fault::damaged) {
                finding.remedy.clear();
                finding.advice = "Use the release of crooked, or the option, that wrote this record.";
            } else if (is_in_spare(status.randomness)) {
                finding.remedy = command(site_, "--init");
                finding.advice =
                    "The remedy restores its random value R from the spare, and the password works again.";
            } else if (status.stored_as.empty() && !status.version && !snapshot_.has_file(status.name)) {
                finding.advice = "Restore the account's line in shadow from a backup, or set a new password.";
            }
        }
        findings_.push_back(std::move(finding));
    }

    void audit_stale(const Status& status) {
        const Account* account = snapshot_.account(status.name);
        // On a protected host --remove would also leave the new hash to pam_unix.
        const bool renew =
            is_protected_ && account != nullptr && account->field.is_hash() && !removed_.holds(*account);
        Finding finding{"stale-record", status.name,
                        "the store still has an old password, which opens nothing: the account was removed, "
                        "or another tool gave it a new password",
                        command(site_, "--remove", status.name), Severity::warning};
        finding.remedy_for_all = command(site_, "--remove --stale");
        if (renew && can_import(*account)) {
            finding.remedy = import(*account);
            finding.remedy_for_all = protect(*account);
            if (can_retire(*account)) finding.severity = Severity::note;
        }
        findings_.push_back(std::move(finding));
    }

    void audit_outsider(const Account& account) {
        Finding finding{"not-enrolled", std::string(account.name),
                        "the account is not enrolled, so only pam_unix and crypt check its password", "",
                        Severity::warning};
        const bool was_removed = is_protected_ && removed_.holds(account);
        if (can_import(account)) {
            finding.remedy = import(account);
            finding.remedy_for_all = protect(account);
        } else if (!has_shadow_line(account) || !name_problem(account.name).empty()) {
            finding.advice =
                "The account's name or its line in shadow prevents enrolling it. Run pwck and pwconv.";
        } else {
            finding.remedy =
                new_password(account.name, &account, account.field.lock.empty() ? Lock::off : Lock::on);
            finding.advice = account.field.body.empty()
                                 ? "Its password is empty. Set one, or lock it with passwd -l."
                                 : "Its hash cannot be imported. Set a password, or lock it with passwd -l.";
        }
        if (was_removed) {
            finding.kind = "taken-out";
            finding.problem =
                "the account was taken out with --remove, so only pam_unix and crypt check its password";
        } else if (is_protected_ && account.field.is_hash()) {
            ++coverage_.covered;
            finding.problem = "the account is protected, but its Unix hash is still in shadow";
            if (can_import(account) && can_retire(account)) {
                finding.severity = Severity::note;
                finding.advice =
                    "This ends at the user's next login. The remedy ends it now, and keeps the password.";
            } else if (account.uid == 0 && stack_runs_module_ && can_import(account)) {
                finding.advice = marker_obstacle(site_);
            }
        }
        findings_.push_back(std::move(finding));
    }

    Snapshot& snapshot_;
    const Site& site_;
    Findings& findings_;
    const bool stack_runs_module_;
    const bool is_protected_;
    const bool is_leaving_;  // while the host is leaving, no remedy may enrol an account
    const RemovedAccounts removed_;
    HashProbe probe_{site_.libraries()};
    std::optional<std::vector<std::string>> restorable_;  // the ids of the Rs that only the spare has
    Coverage coverage_;
};

}  // namespace

bool rests_on_crypt(const Field& field) {
    // pam_unix does not call crypt for a field that starts with * or !.
    return field.is_hash() || (field.lock.empty() && !field.body.starts_with('*') && field.body != "x");
}

Coverage audit_accounts(Snapshot& snapshot, Findings& findings) {
    return AccountAudit(snapshot, findings).run();
}

void audit_lost_passwords(Snapshot& snapshot, Findings& findings) {
    AccountAudit(snapshot, findings).run_for_lost_passwords();
}

}  // namespace crooked::tool
