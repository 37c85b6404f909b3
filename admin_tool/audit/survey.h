// The survey works out the state of accounts and records, for --status, --list and --check.
#pragma once

#include "base/error.h"
#include "login/snapshot.h"

namespace crooked::tool {

enum class State {
    enrolled,
    not_enrolled,
    stale,    // a record's file that no account uses
    missing,  // a bare marker without its record
    damaged,  // a field, a record's file or an R that cannot be used
};

std::string_view name_of(State state);

// These count days from 1970. A named store has no ageing, so it has none of them.
struct Dates {
    std::optional<long> last_change, password_expires, account_expires;
};

Dates dates_of(const Account* account);

struct Status {
    std::string name;
    State state = State::not_enrolled;
    bool locked = false;
    bool imported = false;
    bool kept = false;
    bool old_randomness = false;
    std::optional<Version> version;
    std::string method;
    std::string randomness;
    std::string problem;
    Fault fault = Fault::damaged;  // the class of that problem
    std::string stored_as;
    std::optional<Tie> tie;  // the record's
    Dates dates;             // the survey leaves these out, since only --status and --list show them
};

// A damaged store is something to report about an account. A failure of this process, such as a lack of
// permission, says nothing about the account, so this throws it again. Call it only in a handler.
void rethrow_unless_stored(const Error& error);

// Returns nothing for a name with neither an account nor a record.
std::optional<Status> status_of(Snapshot& snapshot, std::string_view name);

// Lists every record and every marker, sorted by name. A record appears under the account that it serves.
std::vector<Status> survey(Snapshot& snapshot);

// Lists the accounts whose password the store has lost, sorted by name. An account that is both `missing` and
// `kept` has only its flag in kept/ left, so its Unix hash opens it again.
std::vector<Status> lost_records(Snapshot& snapshot);

}  // namespace crooked::tool
