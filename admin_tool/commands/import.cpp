// --import chooses the accounts that the command line names, imports them, and reports the result.
#include <set>

#include "base/error.h"
#include "cli/output.h"
#include "commands/actions.h"
#include "commands/changes.h"
#include "commands/import_file.h"
#include "commands/json.h"

namespace crooked::tool {
namespace {

void choose_from_shadow(const Options& options, const UnixHashRule& rule, Importer& importer) {
    Snapshot& snapshot = importer.snapshot();
    const std::set<std::string_view> named(options.operands.begin(), options.operands.end());
    for (const std::string_view name : named) {
        if (snapshot.account(name) == nullptr) {
            fail(Fault::refused, name, ": ", rule.objection(snapshot, name));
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
