// This file sets one password, or with --batch many. A batch checks every line before it writes any.
#include <algorithm>
#include <set>

#include "cli/output.h"
#include "cli/parallel.h"
#include "commands/actions.h"
#include "commands/steps.h"
#include "commands/unix_hash_rule.h"
#include "hash/setting.h"
#include "host/console/console.h"
#include "input/account_lines.h"
#include "input/password_field.h"
#include "input/password_input.h"
#include "store/seal.h"

namespace crooked::tool {
namespace {

void warn_of_quality(const std::vector<AccountLine>& lines, QualityCheck& quality) {
    // cracklib takes milliseconds for each password, on one core: half an hour for a million.
    constexpr std::size_t most_rated = 1'000;
    const std::size_t rated = quality.is_enforced() ? 0 : most_rated;  // if enforced, all have passed
    for (std::size_t i = 0; i < lines.size(); ++i) {
        const AccountLine& line = lines[i];
        for (const std::string& warning :
             {space_warning(line.value), i < rated ? quality.weakness(line.name, line.value) : ""}) {
            if (!warning.empty()) warn(concat("line ", std::to_string(line.number), ": ", warning));
        }
    }
    if (rated != 0 && lines.size() > rated) {
        warn(concat("only the first ", std::to_string(rated), " passwords were rated for quality"));
    }
}

// One password in four of 13 letters and digits has the shape of a DES hash, so only a whole file can tell.
bool is_file_of_des_hashes(const std::vector<AccountLine>& lines) {
    constexpr std::size_t beyond_chance = 8;
    std::set<std::string_view> different;
    for (const AccountLine& line : lines) {
        const Field field(line.value.reveal());
        if (!is_des_family(field.body) || !field.is_hash()) return false;
        if (different.size() < beyond_chance) different.insert(field.body);
    }
    if (!different.empty() && different.size() < beyond_chance) {
        warn("each password has the shape of a DES hash; if they are hashes, use --import instead");
    }
    return different.size() == beyond_chance;
}

// Returns why the text seems not to be meant as a password, or no text if it may be one.
std::string_view mistaken_for_password(std::string_view text) {
    if (looks_hashed(text)) return "the password looks like a hash, or has a {SCHEME}";
    take_until(text, ':');
    return are_account_fields(text) ? "the password runs on into the fields of a passwd or shadow line" : "";
}

void refuse_hashes(AccountLines& lines) {
    constexpr std::string_view remedy = "; give hashes to --import --from FILE";
    const bool all_des = is_file_of_des_hashes(lines.good);
    for (const AccountLine& line : lines.good) {
        const std::string_view what =
            all_des ? "every password looks like a DES hash" : mistaken_for_password(line.value.reveal());
        if (!what.empty() && lines.bad.size() < max_bad_lines) {
            lines.bad.push_back(
                {line.number, concat(what, remedy, ", or add --literal if it really is the password")});
        }
    }
}

std::vector<AccountLine> read_checked(const Options& options, const Site& site, const UnixHashRule& rule,
                                      QualityCheck& quality) {
    LineReader reader(open_source(options.operands.empty() ? "-" : options.operands.front()),
                      options.encoding, max_input_size);
    AccountLines lines = read_account_lines(reader, Value::password);
    if (!options.literal) refuse_hashes(lines);
    Snapshot snapshot(site);
    for (const AccountLine& line : lines.good) {
        if (lines.bad.size() >= max_bad_lines) break;
        std::string problem = rule.obstacle(snapshot, line.name);
        if (problem.empty() && quality.is_enforced()) problem = quality.weakness(line.name, line.value);
        if (!problem.empty()) lines.bad.push_back({line.number, std::move(problem)});
    }
    return accepted(std::move(lines));
}

// shadow- is rewritten only where it would keep a hash, or a record that is as weak as one.
Writes writes_for(const std::vector<AccountLine>& lines, const Site& site, const UnixHashRule& rule) {
    if (!site.is_system()) return Writes::only_the_store;
    Snapshot snapshot(site);
    const auto leaves_backup = [&](const AccountLine& line) {
        const Account* account = snapshot.account(line.name);
        if (account == nullptr || account->field.is_hash()) return rule.keeps_every_hash();
        const Entry entry = find_replaceable(snapshot, line.name);
        return entry.record && !entry.record->imported && !entry.has_bare_marker;
    };
    return std::ranges::all_of(lines, leaves_backup) ? Writes::shadow_too : Writes::its_backup_too;
}

// An empty `activity` shows no progress.
void set_passwords(const Options& options, const Policy& policy, UnixHashRule& rule,
                   std::span<const AccountLine> lines, std::string_view activity) {
    const Site site = options.site();
    make_ready(options, site);
    Store store(site);
    const Oracle& oracle = store.oracle(store.current_id());
    // The slow part needs no lock, so logins and other changes go on meanwhile.
    std::vector<Record> records(lines.size());
    for_each_parallel(lines.size(), activity, [&](std::size_t i) {
        records[i] = seal(oracle, lines[i].value, policy.fresh_setting());
    });
    {
        Transaction transaction(site, adapt_console);
        for (std::size_t i = 0; i < lines.size(); ++i) {
            rule.enroll(transaction, lines[i].name, std::move(records[i]), Password::changed);
        }
        transaction.commit();
    }
    for (const AccountLine& line : lines) record_change(site, "password-set", line.name);
}

}  // namespace

Exit set_password(const Options& options) {
    const Site site = options.site();
    const Policy policy = options.policy();
    const std::string& user = options.user();
    UnixHashRule rule(options, site);

    // What can be refused without the password is refused before it is asked for.
    Snapshot before(site);
    if (const std::string problem = rule.obstacle(before, user); !problem.empty()) {
        const std::string hint = before.account(user) == nullptr ? action_hint(user) : "";
        fail(Fault::refused, user, ": ", hint.empty() ? problem : "no such account" + hint);
    }
    if (!site.is_system() && !options.from_stdin && !before.has_file(user)) {
        // A named store accepts any name, so a typing error would silently create a user.
        const std::string hint = action_hint(user).empty() ? name_hint(before, user) : action_hint(user);
        if (!hint.empty()) warn(concat(user, " will be a new user", hint));
    }
    const bool was_locked = site.is_ready() && find_replaceable(before, user).locked;
    const AccountLine line{0, user, read_new_password(options, user)};
    set_passwords(options, policy, rule, {&line, 1}, {});
    const bool unlocked = was_locked && !Snapshot(site).find(user).locked;
    report(options, concat("Password set for ", user, unlocked ? ", which is now unlocked." : "."));
    rule.warn_of_outcome();
    return Exit::done;
}

Exit set_batch(const Options& options) {
    const Site site = options.site();
    const Policy policy = options.policy();
    UnixHashRule rule(options, site);
    QualityCheck quality(site);
    const std::vector<AccountLine> lines = read_checked(options, site, rule, quality);
    warn_of_quality(lines, quality);
    if (!lines.empty()) require_changeable(site, writes_for(lines, site, rule));
    if (options.dry_run || lines.empty()) {
        report(options,
               concat(options.dry_run ? "Would set " : "Set ", count_of(lines.size(), "password"), "."));
        return Exit::done;
    }

    set_passwords(options, policy, rule, lines, options.quiet ? "" : "Hashing");
    report(options, concat("Set ", count_of(lines.size(), "password"), "."));
    rule.warn_of_outcome();
    return Exit::done;
}

}  // namespace crooked::tool
