// This file hashes a password with crypt(3), and checks the untrusted result before it can be written to
// shadow.

#include "change/unix_hash.h"

#include "base/error.h"
#include "base/file.h"
#include "hash/setting.h"

namespace crooked {

Secret make_unix_hash(const Site& site, const Secret& password, const Policy& policy,
                      std::string_view old_setting) {
    constexpr std::size_t stack_limit = 1U << 20U;
    std::string stacks;
    for (const char* name : {"pam.d/common-password", "pam.d/system-auth"}) {
        const SystemFile file(site.etc(name));
        if (!file.is_closed()) stacks += concat(file.read(stack_limit).reveal(), "\n");
    }
    const std::string setting = policy.unix_setting(stacks, old_setting);
    Secret hash = site.libraries().crypt(password, setting);
    // A colon or a newline from a subverted crypt would make new fields in shadow.
    if (!is_setting(hash.reveal()) || !hash.reveal().starts_with(setting) || hash.size() == setting.size()) {
        fail(Fault::system, "crypt(3) returned a malformed hash; nothing was changed");
    }
    return hash;
}

}  // namespace crooked
