#include "store/accounts.h"

#include "base/error.h"
#include "base/file.h"

namespace crooked {
namespace {

// glibc skips the blanks in front of a line, so we must find the same account there.
std::string_view take_line(std::string_view& text) {
    const std::string_view line = take_until(text, '\n');
    return line.substr(std::min(line.find_first_not_of(" \t\r\v\f"), line.size()));
}

}  // namespace

Accounts::Accounts(const Site& site) {
    auto passwd = read_file(site.etc("passwd"), max_account_file_size);
    if (!passwd) fail(Fault::damaged, site.etc("passwd"), " is missing");
    passwd_ = std::move(*passwd);
    try {
        shadow_ = read_file(site.etc("shadow"), max_account_file_size).value_or(Secret());
    } catch (const Error&) {
        shadow_failure_ = std::current_exception();
    }
    parse();
}

Accounts::Accounts(Secret passwd, Secret shadow) : passwd_(std::move(passwd)), shadow_(std::move(shadow)) {
    parse();
}

// As in glibc, the first line for a name is the one that counts.
void Accounts::parse() {
    for (std::string_view text = passwd_.reveal(); !text.empty();) {
        std::string_view line = take_line(text);
        const std::string_view name = take_until(line, ':');
        const Field field(take_until(line, ':'));
        const auto uid = to_number(take_until(line, ':'));
        const bool comment_or_nis = name.find_first_of("#+-") == 0;
        if (name.empty() || comment_or_nis || !uid) continue;
        if (index_.emplace(name, accounts_.size()).second) accounts_.push_back({name, *uid, field, {}});
    }
    for (std::string_view text = shadow_.reveal(); !text.empty();) {
        const std::string_view whole = take_line(text);
        std::string_view line = whole;
        const auto found = index_.find(take_until(line, ':'));
        if (found == index_.end() || line.empty()) continue;
        Account& account = accounts_[found->second];
        if (account.shadow.empty() && account.field.lock.empty() && account.field.body == "x") {
            account.field = Field(take_until(line, ':'));
            account.shadow = whole;
        }
    }
}

const Account* Accounts::find(std::string_view name) const {
    const auto found = index_.find(name);
    return found == index_.end() ? nullptr : &all()[found->second];
}

const std::vector<Account>& Accounts::all() const {
    if (shadow_failure_) std::rethrow_exception(shadow_failure_);
    return accounts_;
}

}  // namespace crooked
