// This file decides which Unix hashes can be imported, makes their records in parallel, and writes them in
// one transaction.

#include "commands/importer.h"

#include "base/error.h"
#include "cli/output.h"
#include "cli/parallel.h"
#include "commands/steps.h"
#include "host/console/console.h"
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
    } else if (const std::string problem = rule_.obstacle(snapshot_, name);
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
    if (site_.is_system()) return choose_for_account(name, field, line);
    // A named store's record does not say which hash it came from, so it is never replaced.
    if (!is_enrolled(name)) return consider(name, field, line);
    ++result_.already_enrolled;
    return false;
}

// A record from another host may name an R that this one lacks. Its hash then counts as another.
bool Importer::came_from(const Record& record, std::string_view hash) {
    return !record.source.empty() && unless_damaged([&] {
        snapshot_.store().oracle(record.randomness);  // a record that has lost its R must be replaced
        return source_of(snapshot_.store().oracle(record.source.substr(0, id_digits)), hash) == record.source;
    });
}

bool Importer::choose_for_account(const std::string& name, const Field& field, std::size_t line) {
    const Account* account = snapshot_.account(name);
    std::string problem = rule_.obstacle(snapshot_, name);
    if (problem.empty() && account->field.is_hash() &&
        (rule_.keeps_every_hash() || rule_.needs_flag(*account))) {
        problem = "its Unix hash would stay in shadow and go on working; add --retire-unix";
    }
    if (problem.empty() && removed_.holds(*account)) {
        problem = "the account was taken out with --remove; enrol it by name, or take it out of the file";
    }
    if (!problem.empty()) {
        leave({name, std::move(problem), line});
        return false;
    }
    const auto old = has_store_ ? find_replaceable(snapshot_, name).record : std::nullopt;
    if (old && came_from(*old, field.body)) {
        ++result_.already_enrolled;
        if (field.lock.empty() || !account->field.lock.empty()) return false;
        result_.locked.push_back(name);
        return true;
    }
    // A new hash must not open an account that the administrator has locked. useradd's "!" locks no password.
    const Field& now = account->field;
    const bool is_locked = !field.lock.empty() || (!now.lock.empty() && (now.is_hash() || now.is_marker()));
    Secret locked(is_locked ? "!" : "");
    locked.append(field.body);
    if (!consider(name, Field(locked.reveal()), line)) return false;
    // The password's age goes on if it is visibly the same one.
    const auto is_wrapped = [&] {
        return wraps(snapshot_.store().oracle(old->randomness), *old, field.body);
    };
    const bool is_same = old ? unless_damaged(is_wrapped) : now.body == field.body;
    chosen_.back().password = is_same ? Password::unchanged : Password::changed;
    return true;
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
    if (const Account* account = snapshot_.account(name)) chosen_.back().body_before = account->field.body;
    count_as_imported(chosen_.back());
    return true;
}

void Importer::count_as_imported(const Choice& choice) {
    result_.imported.push_back(choice.name);
    if (is_des_family(Field(choice.field.reveal()).body)) ++result_.des;
}

// Returns whether the account is as it was when it was chosen, before the lock was taken.
bool Importer::is_unchanged(Snapshot& now, const Choice& choice) const {
    const bool may_replace = site_.is_system() && options_.from;
    if (!may_replace && now.find(choice.name).record) return false;
    if (!site_.is_system()) return true;
    const Account* account = now.account(choice.name);
    return account != nullptr && account->field.body == choice.body_before &&
           (!may_replace || account->field.lock == snapshot_.account(choice.name)->field.lock);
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
        records[i].locked = options_.from && !field.lock.empty();
        if (options_.from && site_.is_system()) records[i].source = source_of(oracle, field.body);
    });

    result_.imported.clear();
    result_.des = 0;
    {
        Transaction transaction(site_, adapt_console);
        for (std::size_t i = 0; i < chosen_.size(); ++i) {
            const Choice& choice = chosen_[i];
            if (is_unchanged(transaction.snapshot(), choice)) {
                rule_.enroll(transaction, choice.name, std::move(records[i]), choice.password);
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
        for (const std::string& name : result_.locked) transaction.set_lock(name, Lock::on);
        transaction.commit();
    }
    for (const std::string& name : result_.imported) record_change(site_, "hash-imported", name);
    for (const std::string& name : result_.locked) record_change(site_, "password-locked", name);
    for (const std::string& name : result_.retired) record_change(site_, "unix-hash-retired", name);
}

}  // namespace crooked::tool
