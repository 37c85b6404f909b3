// The one password check, shared by the module, the helper and the tool. It writes nothing.
#pragma once

#include "login/snapshot.h"

namespace crooked {

// Who judges a name's password.
enum class [[nodiscard]] Judge{
    record,   // we do, if the record proves to fit
    guard,    // we do, record or not: the host is protected, and pam_unix would give the field to crypt
    removed,  // pam_unix does, although the host is protected
    others,   // pam_unix and the modules after it
    nobody,   // not a local account, or not in the named store
    helper,   // this process may not read shadow, so it cannot tell
};

enum class [[nodiscard]] Verdict{wrong, right, not_enrolled, unknown};

struct Check {
    Verdict verdict = Verdict::wrong;
    Entry entry;
    Secret unix_hash;  // what the password was checked against, if there is no record
};

// For use before any password is asked for: it hashes nothing.
CROOKED_PRIVATE Judge judge_of(const Site& site, std::string_view name);
// What the host's protection alone makes of an account: `guard`, `removed` or `others`.
CROOKED_PRIVATE Judge judge_without_record(const Site& site, const Account& account);

CROOKED_PRIVATE Standing standing_of(const Site& site, std::string_view name);

// A locked account and an unknown name cost the same work as a wrong password.
CROOKED_PRIVATE Check verify(const Site& site, std::string_view name, const Secret& password);

// For a caller that has found an enrolled entry.
CROOKED_PRIVATE Verdict verify(Snapshot& snapshot, const Entry& entry, const Secret& password);
// As an imported record is checked: crypt gets the setting and never the digest.
CROOKED_PRIVATE Verdict verify_unix_hash(Snapshot& snapshot, const Field& field, const Secret& password);

}  // namespace crooked
