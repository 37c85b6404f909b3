// Looking at the system store, by way of crooked-chkpwd if this process may not.
#pragma once

#include "call.h"
#include "login/verify.h"

namespace crooked::pam {

enum class Access { direct, by_helper };

struct Finding {
    Judge judge = Judge::record;  // never `helper`
    Access access = Access::direct;
};

// True if the host has no system store, as far as this process can see.
[[nodiscard]] bool has_no_store(const Site& site);

Finding find_judge(const Call& call, const Site& site, const std::string& user);

// The helper's check has a verdict and nothing else.
Check verify_by(Access access, const Call& call, const Site& site, const std::string& user,
                const Secret& password);

}  // namespace crooked::pam
