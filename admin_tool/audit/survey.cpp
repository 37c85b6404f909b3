#include "audit/survey.h"

#include <algorithm>
#include <set>

#include "base/error.h"
#include "input/hash_probe.h"

namespace crooked::tool {
namespace {

std::string current_id_if_any(Snapshot& snapshot) {
    try {
        return snapshot.store().current_id();
    } catch (const Error& error) {
        if (error.fault() == Fault::denied) throw;
        return {};  // --check reports it, and logins do without it
    }
}

bool has_file(const Snapshot& snapshot, std::string_view name) {
    return path_exists(concat(snapshot.site().store(), "/users/", file_name(name)));
}

void describe_record(Snapshot& snapshot, const Record& record, std::string_view current, Status& status) {
    status.imported = record.imported;
    status.method = method_name(record.setting);
    status.randomness = record.randomness;
    status.old_randomness = !current.empty() && record.randomness != current;
    if (status.state == State::enrolled) snapshot.store().oracle(record.randomness);
}

Status examine(Snapshot& snapshot, std::string_view name, std::string_view current) {
    Status status;
    status.name = name;
    const Account* account = snapshot.account(name);
    status.locked = account != nullptr && !account->field.lock.empty();
    try {
        const Entry entry = snapshot.find(name);
        if (entry.record) {
            status.state = State::enrolled;
            status.locked = entry.locked;
            status.kept = account != nullptr && account->field.is_hash();
            status.stored_as = entry.stored_as;
            describe_record(snapshot, *entry.record, current, status);
        } else if (has_file(snapshot, name)) {
            status.state = State::stale;
            if (const auto record = snapshot.store().read(name)) {
                describe_record(snapshot, *record, current, status);
            }
        }
    } catch (const Error& error) {
        if (error.fault() == Fault::denied || error.fault() == Fault::system) throw;
        status.state =
            status.stored_as.empty() && !has_file(snapshot, name) ? State::missing : State::damaged;
        status.problem = error.what();
    }
    return status;
}

bool is_listed(const Status& status) {
    return status.state != State::not_enrolled;
}

}  // namespace

std::string_view name_of(State state) {
    constexpr std::array<std::string_view, 5> names{"enrolled", "not-enrolled", "stale", "missing",
                                                    "damaged"};
    return names.at(static_cast<std::size_t>(state));
}

std::optional<Status> status_of(Snapshot& snapshot, std::string_view name) {
    if (!snapshot.site().is_system()) snapshot.store();
    Status status = examine(snapshot, name, current_id_if_any(snapshot));
    if (status.state == State::stale) {
        // The file may serve a renamed account, which only the whole survey shows.
        const std::vector<Status> all = survey(snapshot);
        if (std::none_of(all.begin(), all.end(), [&](const Status& other) { return other.name == name; })) {
            status = Status{};
            status.name = name;
        }
    }
    return is_listed(status) || snapshot.account(name) != nullptr ? std::optional(status) : std::nullopt;
}

std::vector<Status> survey(Snapshot& snapshot) {
    const Site& site = snapshot.site();
    std::set<std::string, std::less<>> names;
    if (!site.is_system() || path_exists(site.store() + "/users")) {
        for (std::string& name : snapshot.store().names()) names.insert(std::move(name));
    }
    if (site.is_system()) {
        for (const Account& account : snapshot.accounts().all()) {
            if (name_problem(account.name).empty()) names.emplace(account.name);
        }
    }
    const std::string current = current_id_if_any(snapshot);
    std::vector<Status> list;
    std::set<std::string> in_use;
    for (const std::string& name : names) {
        Status status = examine(snapshot, name, current);
        if (status.stored_as != name) in_use.insert(status.stored_as);
        if (is_listed(status)) list.push_back(std::move(status));
    }
    std::erase_if(list, [&](const Status& status) {
        return status.state == State::stale && in_use.contains(status.name);
    });
    return list;
}

}  // namespace crooked::tool
