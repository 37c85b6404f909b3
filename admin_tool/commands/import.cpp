// --import: which accounts the command line means, and what it says of them.
#include <set>

#include "base/error.h"
#include "cli/output.h"
#include "commands/actions.h"
#include "commands/importer.h"
#include "input/account_lines.h"

namespace crooked::tool {
namespace {

void choose_from_file(const Options& options, Importer& importer) {
    LineReader reader(open_source(*options.from), options.encoding, max_input_size);
    for (const AccountLine& line : accepted(read_account_lines(reader, Value::hash))) {
        std::string_view text = line.value.reveal();
        const Field field(take_word(text));  // no hash has blanks, so those around it are an editor's
        if (!take_word(text).empty()) {
            importer.leave({line.name, "the hash holds a space", line.number});
        } else {
            importer.choose(line.name, field, line.number);
        }
    }
}

void choose_from_shadow(const Options& options, const UnixHashRule& rule, Importer& importer) {
    Snapshot& snapshot = importer.snapshot();
    const std::set<std::string_view> named(options.operands.begin(), options.operands.end());
    for (const std::string_view name : named) {
        if (snapshot.account(name) == nullptr)
            fail(Fault::refused, name, ": ", rule.objection(snapshot, name));
    }
    for (const Account& account : snapshot.accounts().all()) {
        if (options.all || named.contains(account.name)) importer.choose(account);
    }
}

std::string subject_of(const ImportResult::Left& left) {
    return left.line == 0 ? left.name : concat("line ", std::to_string(left.line), " (", left.name, ")");
}

void summarise(const Options& options, const ImportResult& result) {
    for (const std::string& name : result.roots) {
        report(options, concat("Skipped ", name, ": root needs --keep-unix or --retire-unix."));
    }
    for (const auto& left : result.left)
        complain(concat(subject_of(left), ": ", left.reason, "; left alone"));
    std::string line =
        concat(options.dry_run ? "Would import " : "Imported ", count_of(result.imported.size(), "account"));
    const auto add = [&](std::size_t count, std::string_view before, std::string_view after) {
        if (count > 0) line += concat("; ", before, std::to_string(count), after);
    };
    add(result.retired.size(),
        options.dry_run ? "would retire the kept hash of " : "retired the kept hash of ", "");
    add(result.already_enrolled, "", " already enrolled");
    add(result.without_hash.size(), "skipped ", " with no usable hash");
    add(result.roots.size(), "skipped ", " with uid 0");
    add(result.left.size(), "left ", " alone");
    report(options, line + ".");
}

}  // namespace

Exit import_hashes(const Options& options) {
    const Site site = options.site();
    if (site.is_system() == options.from.has_value()) {
        throw UsageError(site.is_system() ? "--from needs a named store (--store DIR)"
                                          : "a named store imports only with --from FILE");
    }
    UnixHashRule rule(options, site);
    Importer importer(options, rule);
    if (options.from) {
        choose_from_file(options, importer);
    } else {
        choose_from_shadow(options, rule, importer);
    }
    if (!options.dry_run) importer.write();
    const ImportResult& result = importer.result();
    summarise(options, result);
    rule.warn_of_outcome();
    if (options.from && *options.from != "-" && !result.imported.empty() && !options.dry_run) {
        report(options, concat(*options.from, " still holds the old hashes: delete it once logins work."));
    }
    return result.left.empty() ? Exit::done : Exit::refused;
}

}  // namespace crooked::tool
