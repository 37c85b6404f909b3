#include "login/verify.h"

#include "base/error.h"
#include "store/seal.h"

namespace crooked {
namespace {

// A reader holds no lock, so a writer can move a record or drop an R between two of its reads. What looks
// missing or stale is believed only if a fresh look finds it so again.
template <typename Use>
auto with_entry(const Site& site, std::string_view name, const Use& use) {
    for (int looks_left = 2;; --looks_left) {
        try {
            Snapshot snapshot(site);
            const Entry entry = snapshot.find(name);
            if (entry.standing != Standing::stale || looks_left < 2) return use(snapshot, entry);
        } catch (const Error& error) {
            if (error.fault() != Fault::damaged || looks_left == 0) throw;
        }
    }
}

// The method and cost that the store's records really have, as far as one of them shows.
std::string typical_setting(Snapshot& snapshot) {
    constexpr std::size_t sample = 8;
    try {
        for (const std::string& name : snapshot.store().names(sample)) {
            const auto record = snapshot.store().read(name);
            if (record && !record->imported) return record->setting;
        }
    } catch (const Error&) {
        // The name is unknown whatever state the other records are in.
    }
    return snapshot.site().policy({}, std::nullopt).fresh_setting();
}

// Seals a record that nobody will read: there is no result that could be mistaken for a match.
void do_decoy_work(Snapshot& snapshot, const Secret& password) {
    if (!password_problem(password.reveal()).empty()) return;
    seal(Oracle(snapshot.site().libraries(), Randomness::draw()), password, typical_setting(snapshot));
}

}  // namespace

Standing standing_of(const Site& site, std::string_view name) {
    return with_entry(site, name, [](Snapshot&, const Entry& entry) { return entry.standing; });
}

Check verify(const Site& site, std::string_view name, const Secret& password) {
    return with_entry(site, name, [&](Snapshot& snapshot, const Entry& entry) -> Check {
        if (entry.standing == Standing::enrolled) return {verify(snapshot, entry, password), entry};
        if (entry.standing != Standing::unknown) return {Verdict::not_enrolled, entry};
        do_decoy_work(snapshot, password);
        return {Verdict::unknown, entry};
    });
}

Verdict verify(Snapshot& snapshot, const Entry& entry, const Secret& password) {
    const Record& record = entry.record.value();
    const bool match = matches(snapshot.store().oracle(record.randomness), record, password);
    return match && !entry.locked ? Verdict::right : Verdict::wrong;
}

}  // namespace crooked
