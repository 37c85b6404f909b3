// This file decides for each line of an imported file whether its user is imported, locked or skipped, and
// tells the administrator why.

#include "commands/import_file.h"

#include "change/ageing.h"
#include "cli/output.h"
#include "input/account_terms.h"
#include "input/password_field.h"

namespace crooked::tool {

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

}  // namespace crooked::tool
