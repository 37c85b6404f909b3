// This file and ways.cpp decide who does the work of a request, and whether the hash libraries may run
// outside "cells", which are sandboxed processes. The decision is a pure function of the caller and of the
// attempts that the PAM call has made so far. tests/unit/ways_test.cpp walks every sequence of attempts.
#pragma once

#include <span>

#include "protocol/protocol.h"

namespace crooked::pam {

enum class Way : std::uint8_t {
    service,           // crookedd as root, if it takes the request at once
    empty_host,        // the module itself, which can see that a host has no store
    worker,            // crookedd as the module's own child
    read_only_worker,  // a second worker, which makes no write after a right password
    helper,            // the set-id crooked-chkpwd
    library,           // libcrooked inside the calling program
    wait,              // the service again, for as long as it is working
};

// An Ending says how one attempt has ended.
enum class Ending : std::uint8_t {
    // The request has its answer: a verdict, an alarm, or a fault that is final.
    answered,
    // The way is absent, or a policy or the server rules it out. No user can bring that about. A user may be
    // able to cause any of the endings below.
    ruled_out,
    busy,    // the service is there, but has put the request off or has lost it
    silent,  // the service has a socket, but has said nothing in the time that it had
    failed,  // resources were lacking, or a program has died, and waiting would not help
    fault,   // the server has reported a fault that is no alarm
};

struct Caller {
    Isolation isolation;  // the module's option
    bool is_set_id;
    bool uses_system_store;
    bool may_read_store;
    // The name seems to be enrolled, or needs a decoy. This only changes the order of the ways for a status
    // request, and is first read after the service has been asked.
    bool expects_a_prompt;
    // The program runs for a user, and asks about a name that only a name service such as LDAP knows. This
    // too only changes the order of the ways for a status request.
    bool asks_for_network_user;
};

struct Step {
    Way way;
    Isolation isolation;  // what the request is to ask for
    std::uint8_t column;  // the way's place in its row of the table
};

struct Attempt {
    Step step;
    Ending ending;
    bool sent_password;
};

// No request makes more attempts than this.
constexpr std::size_t most_attempts = 7;

// Returns the next step of a request, or nothing if it is over. `attempts` are all that this PAM call has
// made, in order, and the request's own begin at the index `first`.
[[nodiscard]] std::optional<Step> next_step(const Caller& caller, protocol::Verb verb,
                                            std::span<const Attempt> attempts, std::size_t first);

}  // namespace crooked::pam
