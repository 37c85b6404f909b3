// This file decides which Unix hashes can be imported, makes their records in parallel, and writes them in
// one transaction.

#include "commands/importer.h"

#include "base/error.h"
#include "cli/journal.h"
#include "cli/parallel.h"
#include "commands/draw.h"
#include "console/console.h"
#include "store/seal.h"

namespace crooked::tool {

Importer::Importer(const Options& options, UnixHashRule& rule)
    : options_(options), rule_(rule), site_(options.site()), snapshot_(site_), has_store_(site_.is_ready()) {}

bool Importer::is_enrolled(const std::string& name) {
    return has_store_ && snapshot_.find(name).record;
}

void Importer::choose(const Account& account) {
    const std::string name(account.name);
    if (account.field.is_marker() || is_enrolled(name)) {
        rule_.check_keepable(account);
        if (!account.field.is_marker() && options_.unix_hash == UnixHash::retire) {
            result_.retired.push_back(name);
        } else {
            ++result_.already_enrolled;
        }
    } else if (options_.all && rule_.needs_flag(account)) {
        result_.roots.push_back(name);
    } else if (const std::string problem = rule_.objection(snapshot_, name);
               !problem.empty() && account.field.is_hash()) {
        leave({name, problem});
    } else if (!name_problem(name).empty()) {
        leave({name, std::string(name_problem(name))});
    } else if (!options_.all && !account.field.is_hash()) {
        leave({name, "the account has no usable hash"});
    } else {
        consider(name, account.field, 0);
    }
}

bool Importer::choose(const std::string& name, const Field& field, std::size_t line) {
    if (!is_enrolled(name)) return consider(name, field, line);
    ++result_.already_enrolled;
    return false;
}

bool Importer::consider(const std::string& name, const Field& field, std::size_t line) {
    if (!field.is_hash()) {
        skip({name, "it has no hash", line});
        return false;
    }
    if (const std::string& obstacle = probe_.obstacle(field.body); !obstacle.empty()) {
        leave({name, obstacle, line});
        return false;
    }
    Secret whole(field.lock);
    whole.append(field.body);
    chosen_.push_back({name, std::move(whole), line});
    count_as_imported(chosen_.back());
    return true;
}

void Importer::count_as_imported(const Choice& choice) {
    result_.imported.push_back(choice.name);
    if (is_des_family(Field(choice.field.reveal()).body)) ++result_.des;
}

// Returns whether the account is as it was when it was chosen, before the lock was taken.
bool Importer::is_unchanged(Snapshot& now, const Choice& choice) {
    if (now.find(choice.name).record) return false;
    const Account* account = now.account(choice.name);
    return !now.site().is_system() ||
           (account != nullptr && account->field.body == Field(choice.field.reveal()).body);
}

void Importer::write() {
    if (!result_.changes_something()) return;
    make_ready(options_, site_);
    Store store(site_);
    const Oracle& oracle = store.oracle(store.current_id());
    std::vector<Record> records(chosen_.size());
    for_each_parallel(chosen_.size(), options_.quiet ? "" : "Importing", [&](std::size_t i) {
        const Field field(chosen_[i].field.reveal());
        records[i] = wrap(oracle, field.body);
        records[i].locked = !site_.is_system() && !field.lock.empty();
    });

    result_.imported.clear();
    result_.des = 0;
    {
        Transaction transaction(site_, adapt_console);
        for (std::size_t i = 0; i < chosen_.size(); ++i) {
            const Choice& choice = chosen_[i];
            if (is_unchanged(transaction.snapshot(), choice)) {
                rule_.enroll(transaction, choice.name, std::move(records[i]), Password::unchanged);
                count_as_imported(choice);
            } else {
                leave({choice.name, "the password changed during the import; run it again", choice.line});
            }
        }
        for (const std::string& name : result_.retired) {
            const auto record = transaction.snapshot().find(name).record;
            if (!record) fail(Fault::refused, name, " changed during the import; run it again");
            rule_.enroll(transaction, name, *record, Password::unchanged);
        }
        transaction.commit();
    }
    for (const std::string& name : result_.imported) record_change(site_, "hash-imported", name);
    for (const std::string& name : result_.retired) record_change(site_, "unix-hash-retired", name);
}

}  // namespace crooked::tool
