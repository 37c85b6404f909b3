// What writers and the tool learn from the account files. No check of a password comes here.
#include <grp.h>
#include <shadow.h>

#include "base/account_files.h"
#include "store/accounts.h"

namespace crooked {

bool Field::is_hash() const {
    if (body.starts_with('$')) return true;
    // The methods built on DES: a setting, then a block of 64 bits in 11 digits, or with bigcrypt several.
    constexpr std::string_view digits = "./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
    constexpr std::size_t block = 11;
    const bool bsdi = body.starts_with('_');
    const std::size_t setting = bsdi ? 8 : 2;
    // pam_unix ignores the ageing that HP-UX appends after a comma.
    const std::string_view text = bsdi ? body.substr(1) : body.substr(0, body.find(','));
    if (text.size() <= setting || (text.size() - setting) % block != 0) return false;
    if (bsdi && text.size() != setting + block) return false;
    for (std::size_t end = setting + block; end <= text.size(); end += block) {
        if (digits.find(text[end - 1]) % 4 != 0) return false;  // its last two bits are padding
    }
    return text.find_first_not_of(digits) == std::string_view::npos;
}

Ageing Account::ageing() const {
    const auto row = numbers_on(shadow, fgetspent_r);
    if (!row) return {};
    return {row->sp_lstchg, row->sp_min, row->sp_max, row->sp_warn, row->sp_inact, row->sp_expire};
}

std::optional<gid_t> find_group(const Site& site, std::string_view name) {
    const Secret line = line_for(name, SystemFile(site.etc("group")), fgetgrent_r);
    const auto row = numbers_on(line.reveal(), fgetgrent_r);
    return row ? std::optional(row->gr_gid) : std::nullopt;
}

}  // namespace crooked
