// These functions read ageing and groups from the account files, for writers and the tool. Checking a
// password does not use them.
#include <grp.h>
#include <shadow.h>

#include "base/account_files.h"
#include "store/accounts.h"

namespace crooked {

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
