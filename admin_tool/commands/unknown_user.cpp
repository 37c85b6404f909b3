// This file words the error for a user who is not enrolled, and suggests a known name that is spelled alike.

#include "commands/unknown_user.h"

#include "base/error.h"
#include "cli/spelling.h"

namespace crooked::tool {

std::string name_hint(Snapshot& snapshot, std::string_view name) {
    SpellChecker spelling(name);
    if (snapshot.site().is_system()) {
        if (snapshot.account(name) != nullptr) return {};
        for (const Account& account : snapshot.accounts().all()) spelling.consider(account.name);
    } else if (snapshot.site().is_ready()) {
        for (const std::string& other : snapshot.store().names()) {
            if (other == name) return {};
            spelling.consider(other);
        }
    }
    return spelling.hint();
}

void refuse_not_enrolled(const Site& site, std::string_view name) {
    Snapshot snapshot(site);
    const bool no_account = site.is_system() && snapshot.account(name) == nullptr;
    fail(Fault::refused, name, " is not enrolled", no_account ? ", and no such account is known" : "",
         name_hint(snapshot, name));
}

}  // namespace crooked::tool
