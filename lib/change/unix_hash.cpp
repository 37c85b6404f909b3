// This file hashes a password with crypt(3), and checks the untrusted result before it can be written to
// shadow.

#include "change/unix_hash.h"

#include "base/error.h"
#include "hash/setting.h"

namespace crooked {

Secret make_unix_hash(const Libraries& libraries, const Secret& password, const std::string& setting) {
    Secret hash = libraries.crypt(password, setting);
    // A colon or a newline from a subverted crypt would make new fields in shadow.
    if (!is_setting(hash.reveal()) || !hash.reveal().starts_with(setting) || hash.size() == setting.size()) {
        fail(Fault::system, "crypt(3) returned a malformed hash; nothing was changed");
    }
    return hash;
}

}  // namespace crooked
