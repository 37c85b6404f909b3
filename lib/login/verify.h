// This is the one password check, which the service, the worker, the helper, the rescue prompt and the tool
// all share. It writes nothing.
#pragma once

#include "login/snapshot.h"
#include "protocol/protocol.h"

namespace crooked {

using protocol::Result;

// A Standing says how crooked treats a name. crooked checks the password in the first two cases. A host is
// "protected" once the administrator has run the tool's --protect, which makes crooked check every local
// password.
enum class [[nodiscard]] Standing{
    enrolled,  // the account has a record
    // The host is protected, and pam_unix would give the account's password field to crypt. An account that
    // has kept such a hash beside its record is reported as this, but its record still decides the login.
    ours_by_protection,
    // The host is protected, but the administrator has left this account to pam_unix with the tool's option
    // --remove.
    removed,
    not_enrolled,  // any other local account
    unknown,       // not a local account, or not in the named store
};

// It hashes nothing, so it may say `enrolled` of an account whose record a full check would find stale.
CROOKED_PRIVATE Standing standing_of(const Site& site, std::string_view name);
// Returns `ours_by_protection`, `removed` or `not_enrolled`, as if the account had no record.
CROOKED_PRIVATE Standing standing_without_record(const Site& site, const Account& account);
// Returns true if the name has a record that fits it.
[[nodiscard]] CROOKED_PRIVATE bool is_enrolled(const Site& site, std::string_view name);

struct Check {
    Result result = Result::wrong;  // success, wrong, not_ours or unknown
    Entry entry;
    Secret unix_hash;  // what the password was checked against, if there is no record
};

// A locked account and an unknown name cost the same work as a wrong password.
CROOKED_PRIVATE Check verify(const Site& site, std::string_view name, const Secret& password);

// These two return success or wrong. The first is for an entry that has a record.
CROOKED_PRIVATE Result verify(Snapshot& snapshot, const Entry& entry, const Secret& password);
// crypt gets only the hash's setting. It never gets the digest, which a subverted crypt could echo.
CROOKED_PRIVATE Result verify_unix_hash(Snapshot& snapshot, const Field& field, const Secret& password);

}  // namespace crooked
