// This file reads the store's files `protected`, `draining` and `removed`, and matches accounts against the
// list in `removed`.

#include "store/protection.h"

#include <algorithm>

#include "base/file.h"
#include "hash/setting.h"

namespace crooked {
namespace {

// Returns the line name:uid:salt with each of its parts left out in turn. An account without a hash has no
// salt, so it gets only the pair of name and uid.
std::vector<std::string> pairs_in(std::string_view line) {
    const std::string_view name = take_until(line, ':');
    const std::string_view uid = take_until(line, ':');
    if (line.empty()) return {concat(name, ":", uid, ":")};
    return {concat(name, ":", uid, ":"), concat(name, "::", line), concat(":", uid, ":", line)};
}

}  // namespace

Protection protection_by(const std::function<std::string(std::string_view)>& path_of) {
    if (path_exists(path_of("protected"))) return Protection::on;
    return path_exists(path_of("draining")) ? Protection::leaving : Protection::off;
}

Protection protection_of(const Site& site) {
    if (!site.is_system()) return Protection::off;
    return protection_by([&](std::string_view name) { return site.in_store(name); });
}

RemovedAccounts::RemovedAccounts(const Site& site) {
    if (!site.is_system() || !site.has("removed")) return;
    const auto top = Directory::open(site.store());
    if (const auto file = top ? top->read("removed", max_account_file_size) : std::nullopt) {
        text_ = file->reveal();
    }
    for (std::string_view rest = text_; !rest.empty();) {
        const std::string_view line = take_until(rest, '\n');
        keys_.emplace(line);
        for (std::string& pair : pairs_in(line)) keys_.insert(std::move(pair));
    }
}

bool RemovedAccounts::holds(const Account& account) const {
    return !keys_.empty() && !account.field.is_marker() &&
           std::ranges::any_of(pairs_in(line_for(account)),
                               [&](const std::string& pair) { return keys_.contains(pair); });
}

bool RemovedAccounts::holds_exactly(const Account& account) const {
    return holds(account) && keys_.contains(line_for(account));
}

std::string RemovedAccounts::line_for(const Account& account) {
    return concat(account.name, ":", std::to_string(account.uid), ":",
                  account.field.is_hash() ? setting_of(account.field.body) : "");
}

}  // namespace crooked
