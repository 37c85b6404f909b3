// This file parses passwd and shadow, and pairs their lines by name.

#include "store/accounts.h"

#include <pwd.h>
#include <shadow.h>

#include "base/account_files.h"
#include "hash/setting.h"

namespace crooked {
namespace {

// pam_unix knows two ways for passwd to say that the hash is in shadow: "x" and "##name".
bool refers_to_shadow(const Account& account) {
    const auto& [lock, body] = account.field;
    return lock.empty() && (body == "x" || (body.starts_with("##") && body.substr(2) == account.name));
}

}  // namespace

bool Field::is_hash() const {
    return has_shape_of_hash(without_ageing(body));
}

Accounts::Accounts(const Site& site, std::optional<std::string_view> only) {
    const auto read = [&](const SystemFile& file, auto parser) {
        return only ? line_for(*only, file, parser) : file.read(max_account_file_size);
    };
    const SystemFile passwd(site.etc("passwd"));
    if (passwd.is_missing()) fail(Fault::damaged, site.etc("passwd"), " is missing");
    passwd_ = read(passwd, fgetpwent_r);
    if (passwd_.size() == 0) return;
    if (SystemFile shadow(site.etc("shadow")); shadow.is_closed()) {
        closed_shadow_ = std::move(shadow);
    } else {
        shadow_ = read(shadow, fgetspent_r);
    }
    parse();
}

Accounts::Accounts(Secret passwd, Secret shadow) : passwd_(std::move(passwd)), shadow_(std::move(shadow)) {
    parse();
}

// The first well-formed line for a name is the one that counts.
void Accounts::parse() {
    for (std::string_view text = passwd_.reveal(); !text.empty();) {
        const std::string_view line = take_line(text);
        const std::string_view name = name_on(line);
        const auto row = name.empty() ? std::nullopt : numbers_on(line, fgetpwent_r);
        if (row && index_.emplace(name, accounts_.size()).second) {
            accounts_.push_back({name, row->pw_uid, Field(column_of(line, 1)), {}});
        }
    }
    for (std::string_view text = shadow_.reveal(); !text.empty();) {
        const std::string_view line = take_line(text);
        const auto found = index_.find(name_on(line));
        if (found == index_.end()) continue;
        Account& account = accounts_[found->second];
        if (account.shadow.empty() && refers_to_shadow(account) && numbers_on(line, fgetspent_r)) {
            account.field = Field(column_of(line, 1));
            account.shadow = line;
        }
    }
}

const Account* Accounts::find(std::string_view name) const {
    const auto found = index_.find(name);
    return found == index_.end() ? nullptr : &all()[found->second];
}

const std::vector<Account>& Accounts::all() const {
    if (closed_shadow_) closed_shadow_->require_access();
    return accounts_;
}

}  // namespace crooked
