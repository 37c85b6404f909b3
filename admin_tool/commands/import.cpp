// --import: wrapping existing hashes, so that users keep their passwords and the hashes leave the disk.
#include <set>

#include "base/error.h"
#include "cli/journal.h"
#include "cli/output.h"
#include "cli/parallel.h"
#include "commands/actions.h"
#include "commands/draw.h"
#include "commands/unix_hash_rule.h"
#include "input/account_lines.h"
#include "input/hash_probe.h"
#include "store/seal.h"

namespace crooked::tool {
namespace {

class Import {
  public:
    explicit Import(const Options& options)
        : options_(options),
          site_(options.site()),
          rule_(options, site_),
          snapshot_(site_),
          has_store_(site_.is_ready()) {}

    Exit run() {
        if (site_.is_system() == options_.from.has_value()) {
            throw UsageError(site_.is_system() ? "--from needs a named store (--store DIR)"
                                               : "a named store imports only with --from FILE");
        }
        if (options_.from) {
            choose_from_file();
        } else {
            choose_from_shadow();
        }
        if (!options_.dry_run && !(chosen_.empty() && retiring_.empty())) write();
        summarise();
        return left_alone_ == 0 ? Exit::done : Exit::refused;
    }

  private:
    struct Choice {
        std::string name;
        Secret field;  // with its lock
    };

    void leave_alone(std::string_view subject, std::string_view reason) {
        complain(concat(subject, ": ", reason, "; left alone"));
        ++left_alone_;
    }

    void consider(const std::string& name, const Field& field, std::string_view subject) {
        if (!field.is_hash()) {
            ++without_hash_;
        } else if (!probe_.can_verify(field.body)) {
            leave_alone(subject, "libxcrypt cannot verify this hash");
        } else {
            Secret whole(field.lock);
            whole.append(field.body);
            chosen_.push_back({name, std::move(whole)});
        }
    }

    // An import never replaces a record, so running it again is safe.
    bool is_enrolled(const std::string& name) { return has_store_ && snapshot_.find(name).record; }

    void choose_from_file() {
        LineReader reader(open_source(*options_.from), options_.encoding, max_input_size);
        for (const AccountLine& line : accepted(read_account_lines(reader, Value::hash))) {
            std::string_view text = line.value.reveal();
            const Field field(take_word(text));  // no hash has blanks, so those around it are an editor's
            const std::string subject = concat("line ", std::to_string(line.number), " (", line.name, ")");
            if (!take_word(text).empty()) {
                leave_alone(subject, "the hash holds a space");
            } else if (is_enrolled(line.name)) {
                ++already_enrolled_;
            } else {
                consider(line.name, field, subject);
            }
        }
    }

    void choose_from_shadow() {
        const std::set<std::string_view> named(options_.operands.begin(), options_.operands.end());
        for (const std::string_view name : named) {
            if (snapshot_.account(name) == nullptr) {
                fail(Fault::refused, name, ": ", rule_.objection(snapshot_, name));
            }
        }
        for (const Account& account : snapshot_.accounts().all()) {
            if (options_.all || named.contains(account.name)) choose(account);
        }
    }

    void choose(const Account& account) {
        const std::string name(account.name);
        if (account.field.is_marker() || is_enrolled(name)) {
            const bool retire = account.field.is_hash() && options_.unix_hash == UnixHash::retire;
            if (retire) retiring_.push_back(name);
            rule_.check_keepable(account);
            already_enrolled_ += retire ? 0 : 1;
        } else if (options_.all && rule_.needs_flag(account)) {
            report(options_, concat("Skipped ", name, ": root needs --keep-unix or --retire-unix."));
            ++roots_;
        } else if (const std::string problem = rule_.objection(snapshot_, name);
                   !problem.empty() && account.field.is_hash()) {
            leave_alone(name, problem);
        } else if (!name_problem(name).empty()) {
            leave_alone(name, name_problem(name));
        } else if (!options_.all && !account.field.is_hash()) {
            leave_alone(name, "the account has no usable hash");
        } else {
            consider(name, account.field, name);
        }
    }

    // Whether the account is as it was when it was chosen, before the lock was taken.
    static bool is_unchanged(Snapshot& now, const Choice& choice) {
        if (now.find(choice.name).record) return false;
        const Account* account = now.account(choice.name);
        return !now.site().is_system() ||
               (account != nullptr && account->field.body == Field(choice.field.reveal()).body);
    }

    void write() {
        make_ready(options_, site_);
        Store store(site_);
        const Oracle& oracle = store.oracle(store.current_id());
        std::vector<Record> records(chosen_.size());
        for_each_parallel(chosen_.size(), options_.quiet ? "" : "Wrapping", [&](std::size_t i) {
            const Field field(chosen_[i].field.reveal());
            records[i] = wrap(oracle, field.body);
            records[i].locked = !site_.is_system() && !field.lock.empty();
        });

        std::vector<Choice> written;
        {
            Transaction transaction(site_);
            for (std::size_t i = 0; i < chosen_.size(); ++i) {
                if (is_unchanged(transaction.snapshot(), chosen_[i])) {
                    rule_.enroll(transaction, chosen_[i].name, std::move(records[i]), oracle,
                                 Password::unchanged);
                    written.push_back(std::move(chosen_[i]));
                } else {
                    leave_alone(chosen_[i].name, "the password changed during the import; run it again");
                }
            }
            for (const std::string& name : retiring_) {
                const auto record = transaction.snapshot().find(name).record;
                if (!record) fail(Fault::refused, name, " changed during the import; run it again");
                rule_.enroll(transaction, name, *record, store.oracle(record->randomness),
                             Password::unchanged);
            }
            transaction.commit();
        }
        chosen_ = std::move(written);
        for (const Choice& choice : chosen_) record_change(site_, "hash-imported", choice.name);
        for (const std::string& name : retiring_) record_change(site_, "unix-hash-retired", name);
    }

    void summarise() const {
        std::string line =
            concat(options_.dry_run ? "Would import " : "Imported ", count_of(chosen_.size(), "account"));
        const auto add = [&](std::size_t count, std::string_view before, std::string_view after) {
            if (count > 0) line += concat("; ", before, std::to_string(count), after);
        };
        add(retiring_.size(),
            options_.dry_run ? "would retire the kept hash of " : "retired the kept hash of ", "");
        add(already_enrolled_, "", " already enrolled");
        add(without_hash_, "skipped ", " with no usable hash");
        add(roots_, "skipped ", " with uid 0");
        add(left_alone_, "left ", " alone");
        report(options_, line + ".");
        rule_.warn_of_outcome();
        if (options_.from && *options_.from != "-" && !chosen_.empty() && !options_.dry_run) {
            report(options_,
                   concat(*options_.from, " still holds the old hashes: delete it once logins work."));
        }
    }

    const Options& options_;
    const Site site_;
    UnixHashRule rule_;
    Snapshot snapshot_;
    const bool has_store_;
    HashProbe probe_{site_.libraries()};
    std::vector<Choice> chosen_;
    std::vector<std::string> retiring_;  // enrolled accounts whose kept hash is to go
    std::size_t already_enrolled_ = 0;
    std::size_t without_hash_ = 0;
    std::size_t roots_ = 0;
    std::size_t left_alone_ = 0;
};

}  // namespace

Exit import_hashes(const Options& options) {
    return Import(options).run();
}

}  // namespace crooked::tool
