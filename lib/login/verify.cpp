// This file checks a password against a record or, on a protected host, against a Unix hash. For an unknown
// name it does decoy work, so that timing does not reveal which names exist.

#include "login/verify.h"

#include "base/error.h"
#include "hash/setting.h"
#include "store/protection.h"
#include "store/record_field.h"
#include "store/seal.h"

namespace crooked {
namespace {

// A reader holds no lock, so a writer can move or delete a record's file between two of its reads.
// So a record that looks stale gets a second look, and a store that looks damaged gets up
// to two more.
template <typename Find, typename Use>
auto with_entry(const Site& site, std::string_view name, const Find& find, const Use& use) {
    for (int looks_left = 2;; --looks_left) {
        try {
            Snapshot snapshot(site, name);
            const Entry entry = find(snapshot);
            if (!entry.stale || looks_left < 2) return use(snapshot, entry);
        } catch (const Error& error) {
            if (error.fault() != Fault::damaged || looks_left == 0) throw;
        }
    }
}

// Returns the setting of the first record in shadow that is not imported, or no text.
std::string first_setting_in_shadow(const Site& site) {
    std::string setting;
    static_cast<void>(SystemFile(site.etc("shadow")).first_line([&](std::string_view line) {
        const std::string_view name = take_until(line, ':');
        const Field field(take_until(line, ':'));
        if (!field.holds_record()) return false;
        // Parsing is slow beside reading, and on a newly protected host every record is imported.
        if (field.body.substr(marker_prefix.size() + field.token().size(), 3).ends_with('i')) return false;
        setting = parse_field(field, name).setting;
        return true;
    }));
    return setting;
}

// Returns a setting with the method and cost of one of the site's records, so that a decoy check takes as
// long as a real one.
std::string typical_setting(Snapshot& snapshot) {
    constexpr std::size_t sample = 8;
    try {
        std::string setting = snapshot.site().is_system() ? first_setting_in_shadow(snapshot.site()) : "";
        if (!setting.empty()) return setting;
        for (const std::string& name : snapshot.store().names(sample)) {
            const auto record = snapshot.store().read(name);
            if (record && !record->imported) return record->setting;
        }
    } catch (const Error&) {
        // The name is unknown whatever state the other records are in.
    }
    return snapshot.site().policy({}, std::nullopt).fresh_setting();
}

// Returns the store's current R. A store that has lost it gets a throwaway one, which costs the same to use.
Oracle oracle_for_decoy(Snapshot& snapshot) {
    try {
        return snapshot.store().oracle(snapshot.store().current_id());
    } catch (const Error& error) {
        if (error.fault() == Fault::system) throw;
        return {snapshot.site().libraries(), Randomness::draw()};
    }
}

// Does the work of a real check by making a record that nobody will read. That leaves no result that could be
// mistaken for a match.
void do_decoy_work(Snapshot& snapshot, const Secret& password) {
    if (!password_problem(password.reveal()).empty()) return;
    seal(oracle_for_decoy(snapshot), password, typical_setting(snapshot));
}

// Returns true if pam_unix could give this account's password to crypt. pam_unix gives crypt whatever does
// not start with * or !, be it a hash or not. A locked hash counts, since it may be unlocked while pam_unix's
// prompt waits.
bool could_reach_crypt(const Account& account) {
    const Field& field = account.field;
    if (field.is_hash()) return true;
    // These two fields send pam_unix to shadow. After "x" we have looked there too and found no line, so
    // there is no hash. After "*NP*" we have not looked, so we must assume that pam_unix will find one.
    if (account.shadow.empty() && (field.body == "x" || field.body == "*NP*")) return field.body != "x";
    return field.lock.empty() && !field.body.empty() && !field.body.starts_with('*');
}

// A subverted crypt can return any text that its author can guess, so a field with no digest must accept no
// password.
bool has_digest(const Field& field) {
    // This is the length of md5crypt's digest. A dollar sign stands between the setting and the digest.
    constexpr std::size_t shortest = 22;
    const std::string_view body = field.body;
    return field.is_hash() && body.size() <= max_hash_size && is_setting(setting_of(body)) &&
           (!body.starts_with('$') || body.size() - setting_of(body).size() > shortest);
}

}  // namespace

Standing standing_without_record(const Site& site, const Account& account) {
    if (!could_reach_crypt(account) || protection_of(site) != Protection::on) return Standing::not_enrolled;
    try {
        return RemovedAccounts(site).holds(account) ? Standing::removed : Standing::ours_by_protection;
    } catch (const Error&) {
        // Checking a Unix hash needs nothing from the store, so damage to the store locks nobody out this
        // way.
        return Standing::ours_by_protection;
    }
}

Standing standing_of(const Site& site, std::string_view name) {
    const auto presume = [&](Snapshot& snapshot) { return snapshot.presume(name); };
    return with_entry(site, name, presume, [&](const Snapshot& snapshot, const Entry& entry) {
        const Account* account = snapshot.account(name);
        const Standing otherwise =
            account != nullptr ? standing_without_record(site, *account) : Standing::unknown;
        return entry.record && otherwise != Standing::ours_by_protection ? Standing::enrolled : otherwise;
    });
}

bool is_enrolled(const Site& site, std::string_view name) {
    const auto find = [&](Snapshot& snapshot) { return snapshot.find(name); };
    return with_entry(site, name, find,
                      [](Snapshot&, const Entry& entry) { return entry.record.has_value(); });
}

Check verify(const Site& site, std::string_view name, const Secret& password) {
    const auto find = [&](Snapshot& snapshot) { return snapshot.find(name); };
    return with_entry(site, name, find, [&](Snapshot& snapshot, const Entry& entry) -> Check {
        if (entry.record) return {verify(snapshot, entry, password), entry, {}};
        const Account* account = snapshot.account(name);
        if (account == nullptr) {
            do_decoy_work(snapshot, password);
            return {Result::unknown, entry, {}};
        }
        if (standing_without_record(site, *account) != Standing::ours_by_protection) {
            return {Result::not_ours, entry, {}};
        }
        return {verify_unix_hash(snapshot, account->field, password), entry, Secret(account->field.body)};
    });
}

Result verify_unix_hash(Snapshot& snapshot, const Field& field, const Secret& password) {
    if (!has_digest(field) || !password_problem(password.reveal()).empty()) {
        do_decoy_work(snapshot, password);
        return Result::wrong;
    }
    const std::string_view hash = without_ageing(field.body);
    const Secret candidate = snapshot.site().libraries().crypt(password, setting_of(hash));
    const bool match = equal_secrets(bytes_of(candidate.reveal()), bytes_of(hash));
    return match && field.lock.empty() ? Result::success : Result::wrong;
}

Result verify(Snapshot& snapshot, const Entry& entry, const Secret& password) {
    const Record& record = entry.record.value();
    const bool match = matches(snapshot.store().oracle(record.randomness), record, password);
    return match && !entry.locked ? Result::success : Result::wrong;
}

}  // namespace crooked
