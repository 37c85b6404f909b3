// --import chooses the accounts that the command line or a file names, imports them, and reports the result.

#include <set>

#include "base/error.h"
#include "change/ageing.h"
#include "cli/output.h"
#include "commands/actions.h"
#include "commands/importer.h"
#include "commands/json.h"
#include "commands/steps.h"
#include "input/account_lines.h"
#include "input/password_field.h"

namespace crooked::tool {
namespace {

// A FileImport chooses the users to import from a shadow, passwd, htpasswd or Dovecot file.
class FileImport {
  public:
    // Reads the file, and hands its users to the importer. A file with a malformed line is refused whole.
    FileImport(const Options& options, Importer& importer);

    // Names each line that is skipped, arrives locked for a reason in its further fields, or loses a rule.
    void warn_of_lines() const;
    // Tells the administrator whether the file can be deleted.
    void advise() const;

  private:
    void choose(const AccountLine& line, long day);

    const Options& options_;
    Importer& importer_;
    std::vector<LeftAccount> remarks_;
    bool has_further_fields_ = false;
};

FileImport::FileImport(const Options& options, Importer& importer) : options_(options), importer_(importer) {
    LineReader reader(open_source(options.from.value_or("-")), options.encoding, max_input_size);
    const long day = today();
    for (const AccountLine& line : accepted(read_account_lines(reader, Value::hash))) choose(line, day);
}

void FileImport::choose(const AccountLine& line, long day) {
    std::string_view fields = line.value.reveal();
    const PasswordField password = read_password_field(take_until(fields, ':'));
    has_further_fields_ = has_further_fields_ || !fields.empty();
    const AccountTerms terms = read_account_terms(fields, day);
    const auto remark = [&](std::string text) {
        remarks_.push_back({line.name, std::move(text), line.number});
    };

    // A user who has been given a new password since the last import is not reported as skipped again.
    // A system account's password follows the file, so each of its lines is always judged.
    const bool is_system = importer_.snapshot().site().is_system();
    const bool is_enrolled = !is_system && importer_.is_enrolled(line.name);
    if (!is_enrolled && password.kind == PasswordField::Kind::absent) {
        const Account* account = importer_.snapshot().account(line.name);
        if (account != nullptr && account->field.lock.empty() &&
            (account->field.is_marker() || account->field.is_hash())) {
            importer_.leave(
                {line.name, "the file has no hash for it, but its password works; -l locks it", line.number});
            return;
        }
        importer_.skip({line.name, password.reason, line.number});
        remark(concat("skipped: ", password.reason));
        return;
    }
    const bool is_closed = password.locked || !terms.closed.empty();
    if (!is_enrolled && password.kind == PasswordField::Kind::other) {
        importer_.leave({line.name, password.reason, line.number});
    } else {
        Secret field(is_closed ? "!" : "");
        field.append(password.hash.reveal());
        if (importer_.choose(line.name, Field(field.reveal()), line.number)) {
            if (!terms.closed.empty()) remark(concat("arrives locked: ", terms.closed));
            if (!terms.lost.empty()) remark(terms.lost);
            return;
        }
    }
    if (!is_closed) return;
    if (!importer_.is_enrolled(line.name)) {
        remark("the file closes this account, and a new password would open it");
    } else if (!importer_.snapshot().find(line.name).locked) {
        remark("the file closes this account, but it is enrolled already and not locked; -l locks it");
    }
}

void FileImport::warn_of_lines() const {
    for (const auto& remark : remarks_) warn(concat(remark.subject(), ": ", remark.reason));
}

void FileImport::advise() const {
    const ImportResult& result = importer_.result();
    const std::string path = options_.from.value_or("-");
    if (path == "-" || options_.dry_run || result.imported.empty()) return;
    const std::size_t behind = result.left.size() + result.without_hash.size();
    std::string advice = "delete it once logins work";
    if (importer_.snapshot().site().is_system()) {
        advice = "delete it, and give it on standard input next time";
    } else if (behind > 0) {
        advice = concat("keep it until you have dealt with the ", count_of(behind, "line"), " not imported");
    } else if (has_further_fields_) {
        advice += ", or only its hashes if a service reads its other fields";
    }
    report(options_, concat(path, " still holds the old hashes: ", advice, "."));
}

void choose_from_shadow(const Options& options, const UnixHashRule& rule, Importer& importer) {
    Snapshot& snapshot = importer.snapshot();
    const std::set<std::string_view> named(options.operands.begin(), options.operands.end());
    for (const std::string_view name : named) {
        if (snapshot.account(name) == nullptr) {
            fail(Fault::refused, name, ": ", rule.obstacle(snapshot, name));
        }
    }
    for (const Account& account : snapshot.accounts().all()) {
        if (options.all || named.contains(account.name)) importer.choose(account);
    }
}

void summarise(const Options& options, const ImportResult& result) {
    for (const std::string& name : result.roots) {
        report(options,
               concat("Skipped ", name,
                      ": root needs --keep-unix or --retire-unix, to say whether its hash stays in shadow."));
    }
    for (const auto& left : result.left) complain(concat(left.subject(), ": ", left.reason, "; left alone"));
    std::string line =
        concat(options.dry_run ? "Would import " : "Imported ", count_of(result.imported.size(), "account"));
    const auto add = [&](std::size_t count, std::string_view before, std::string_view after) {
        if (count > 0) line += concat("; ", before, std::to_string(count), after);
    };
    add(result.retired.size(),
        options.dry_run ? "would retire the kept hash of " : "retired the kept hash of ", "");
    add(result.locked.size(), options.dry_run ? "would lock " : "locked ", "");
    add(result.already_enrolled, "", " already enrolled");
    add(result.without_hash.size(), "skipped ", " with no usable hash");
    add(result.roots.size(), "skipped ", " with uid 0");
    add(result.left.size(), "left ", " alone");
    report(options, line + ".");
    if (result.des > 0) {
        warn(concat(
            count_of(result.des, "field"),
            " taken for DES hashes, although a plain password or a note of 13 characters looks the same; ",
            options.dry_run ? "after the import, " : "", "--list shows whose they are"));
    }
}

}  // namespace

Exit import_hashes(const Options& options) {
    const Site site = options.site();
    if (!site.is_system() && !options.from) throw UsageError("a named store imports only with --from FILE");
    if (site.is_system() && options.from && options.store) {
        throw UsageError("--store names the system store; leave it out to set the system's passwords");
    }
    UnixHashRule rule(options, site);
    Importer importer(options, rule);
    std::optional<FileImport> file;
    if (options.from) {
        file.emplace(options, importer);
    } else {
        choose_from_shadow(options, rule, importer);
    }
    const ImportResult& result = importer.result();
    const bool only_adds_files = !options.from && rule.keeps_every_hash();
    if (result.changes_something()) {
        require_changeable(site, only_adds_files ? Writes::only_the_store : Writes::its_backup_too);
    }
    if (!options.dry_run) importer.write();
    if (options.json) print_json(result, options);
    if (file) file->warn_of_lines();
    summarise(options, result);
    rule.warn_of_outcome();
    if (file) file->advise();
    return result.left.empty() ? Exit::done : Exit::refused;
}

}  // namespace crooked::tool
