// The state of accounts and records, for --status, --list and --check.
#pragma once

#include "login/snapshot.h"

namespace crooked::tool {

enum class State {
    enrolled,
    not_enrolled,
    stale,    // a record that opens nothing
    missing,  // a marker without its record
    damaged,  // a record, or its R, that cannot be used
};

std::string_view name_of(State state);

struct Status {
    std::string name;
    State state = State::not_enrolled;
    bool locked = false;
    bool imported = false;
    bool kept = false;
    bool old_randomness = false;
    std::string method;
    std::string randomness;
    std::string problem;
    std::string stored_as;
    std::optional<Tie> tie;  // the record's
};

// Nothing for a name with neither an account nor a record.
std::optional<Status> status_of(Snapshot& snapshot, std::string_view name);

// Every record and every marker, by name. A record appears under the account that it serves.
std::vector<Status> survey(Snapshot& snapshot);

// The accounts whose password the store has lost, by name. One that is `missing` and `kept` has only its
// trace in kept/ left, and so opens to its Unix hash again.
std::vector<Status> lost_records(Snapshot& snapshot);

}  // namespace crooked::tool
