// This file matches the store's records against the local accounts, to work out the state of each name.

#include "audit/survey.h"

#include <algorithm>
#include <array>
#include <unordered_set>

#include "base/error.h"
#include "hash/setting.h"

namespace crooked::tool {
namespace {

// Works out each account's Status. It hashes once for each R, and once for each kept Unix hash, because only
// a fingerprint can show that a kept hash is unchanged.
class Examiner {
  public:
    explicit Examiner(Snapshot& snapshot) : snapshot_(snapshot) {
        try {
            if (snapshot.site().is_ready()) current_ = snapshot.store().current_id();
        } catch (const Error& error) {
            // --check reports any other fault, and logins do not need the current R.
            if (error.fault() == Fault::denied) throw;
        }
    }

    Status examine(std::string_view name) {
        Status status;
        status.name = name;
        const Account* account = snapshot_.account(name);
        status.locked = account != nullptr && !account->field.lock.empty();
        try {
            const Entry entry = snapshot_.find(name);
            if (entry.record) {
                describe(*entry.record, status);
                status.locked = entry.locked;
                status.kept = account != nullptr && !account->field.is_marker();
                status.stored_as = entry.stored_as;
                const std::optional<Error>& error = error_in(entry.record->randomness);
                status.state = error ? State::damaged : State::enrolled;
                if (error) describe(*error, status);
            } else if (snapshot_.has_file(name)) {
                status.state = State::stale;
                if (const auto record = snapshot_.store().read(name)) describe(*record, status);
            }
        } catch (const Error& error) {
            rethrow_unless_stored(error);
            const bool is_in_field = account != nullptr && account->field.holds_record();
            status.state = is_in_field || snapshot_.has_file(name) ? State::damaged : State::missing;
            describe(error, status);
        }
        return status;
    }

  private:
    void describe(const Record& record, Status& status) const {
        status.version = record.version;
        status.imported = record.imported;
        status.method = format_of(record.setting).name;
        status.randomness = record.randomness;
        status.old_randomness = !current_.empty() && record.randomness != current_;
        status.tie = record.account;
    }

    static void describe(const Error& error, Status& status) {
        status.problem = error.what();
        status.fault = error.fault();
    }

    const std::optional<Error>& error_in(const std::string& randomness) {
        const auto [known, is_new] = errors_.try_emplace(randomness);
        try {
            if (is_new) snapshot_.store().oracle(randomness);
        } catch (const Error& error) {
            rethrow_unless_stored(error);
            known->second = error;
        }
        return known->second;
    }

    Snapshot& snapshot_;
    std::string current_;
    std::map<std::string, std::optional<Error>> errors_;  // by R
};

std::vector<std::string> names_to_examine(Snapshot& snapshot) {
    const Site& site = snapshot.site();
    std::vector<std::string> names;
    if (!site.is_system() || site.has("users")) names = snapshot.store().names();
    if (site.is_system()) {
        std::erase_if(names, [&](const std::string& name) { return snapshot.account(name) != nullptr; });
        for (const Account& account : snapshot.accounts().all()) {
            if (name_problem(account.name).empty()) names.emplace_back(account.name);
        }
    }
    std::ranges::sort(names);
    return names;
}

}  // namespace

void rethrow_unless_stored(const Error& error) {
    if (error.fault() == Fault::denied || error.fault() == Fault::system) throw;
}

std::string_view name_of(State state) {
    constexpr std::array<std::string_view, 5> names{"enrolled", "not-enrolled", "stale", "missing",
                                                    "damaged"};
    return names.at(static_cast<std::size_t>(state));
}

Dates dates_of(const Account* account) {
    const Ageing ageing = account != nullptr ? account->ageing() : Ageing{};
    constexpr long never = 10'000;  // chage takes a maximum age of this many days for none
    Dates dates;
    if (ageing.last_change >= 0) dates.last_change = ageing.last_change;
    if (ageing.last_change == 0) {
        dates.password_expires = 0;  // passwd -e has demanded a change
    } else if (ageing.last_change > 0 && ageing.maximum >= 0 && ageing.maximum < never) {
        dates.password_expires = std::min<long>(ageing.last_change, INT32_MAX - never) + ageing.maximum;
    }
    if (ageing.expiry >= 0) dates.account_expires = ageing.expiry;
    return dates;
}

std::optional<Status> status_of(Snapshot& snapshot, std::string_view name) {
    if (!snapshot.site().is_system()) snapshot.store();
    Examiner examiner(snapshot);
    Status status = examiner.examine(name);
    const auto is_served_by_the_file = [&](const Account* other) {
        return examiner.examine(other->name).stored_as == name;
    };
    if (status.state == State::stale && status.tie &&
        std::ranges::any_of(snapshot.claimants(*status.tie), is_served_by_the_file)) {
        status = Status{};
        status.name = name;
    }
    if (status.state == State::not_enrolled && snapshot.account(name) == nullptr) return std::nullopt;
    return status;
}

std::vector<Status> survey(Snapshot& snapshot) {
    const std::vector<std::string> names = names_to_examine(snapshot);
    Examiner examiner(snapshot);
    std::vector<Status> list;
    list.reserve(names.size());
    std::unordered_set<std::string> serving_another_name;
    for (const std::string& name : names) {
        Status status = examiner.examine(name);
        if (status.stored_as != name) serving_another_name.insert(status.stored_as);
        if (status.state != State::not_enrolled) list.push_back(std::move(status));
    }
    std::erase_if(list, [&](const Status& status) {
        return status.state == State::stale && serving_another_name.contains(status.name);
    });
    return list;
}

std::vector<Status> lost_records(Snapshot& snapshot) {
    const Site& site = snapshot.site();
    std::vector<Status> list = survey(snapshot);
    std::unordered_set<std::string> listed;
    std::unordered_set<uid_t> explained;  // a flag in kept/ may be there for another account with that uid
    for (const Status& status : list) {
        listed.insert(status.name);
        if (status.tie && status.tie->kept) explained.insert(status.tie->kept->uid);
    }
    std::erase_if(list, [](const Status& status) { return status.problem.empty(); });
    if (!site.is_system()) return list;

    for (const Account& account : snapshot.accounts().all()) {
        if (account.field.may_be_kept() && !listed.contains(std::string(account.name)) &&
            !explained.contains(account.uid) && site.has_kept_flag(account.uid)) {
            Status& status = list.emplace_back();
            status.name = account.name;
            status.state = State::missing;
            status.locked = !account.field.lock.empty();
            status.kept = true;
        }
    }
    std::ranges::sort(list, {}, &Status::name);
    return list;
}

}  // namespace crooked::tool
