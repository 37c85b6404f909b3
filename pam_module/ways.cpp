// This file holds the order of the ways for each request, and the rule that says when each way applies.
#include "ways.h"

namespace crooked::pam {
namespace {

using protocol::Verb;
using Attempts = std::span<const Attempt>;
using enum Way;

// ---- The table

constexpr std::array without_isolation{library};
// A status request hashes nothing, so any caller may have libcrooked answer it. Even a process that cannot
// read shadow can tell that a name is no local account.
constexpr std::array status_of_closed_store{service, empty_host, helper, library, wait};
// An account that is ours needs the worker anyway, and then libcrooked need not be loaded. The same holds for
// a name that nobody has, which would otherwise betray itself by taking longer.
constexpr std::array status_before_prompt{service, worker, library, helper, wait};
// Any other account is spared a new process.
constexpr std::array status_of_others{service, library, worker, helper, wait};
// Such a user has no socket of their own at the service, and must not wait behind others at the shared one.
constexpr std::array status_of_network_user{library, service, worker, helper, wait};
constexpr std::array verification{service, worker, read_only_worker, helper, library, wait, wait};
// Neither the service nor the helper ever sets a password.
constexpr std::array change{worker, library};
static_assert(verification.size() == most_attempts);

bool skips_isolation(const Caller& caller) {
    return caller.isolation == Isolation::off && caller.may_read_store;
}

std::span<const Way> row_for(const Caller& caller, Verb verb) {
    if (verb != Verb::status) {
        if (skips_isolation(caller)) return without_isolation;
        if (verb == Verb::verify) return verification;
        return change;
    }
    if (caller.asks_for_network_user) return status_of_network_user;
    if (!caller.may_read_store) return status_of_closed_store;
    return caller.expects_a_prompt ? status_before_prompt : status_of_others;
}

// ---- When each way applies

// Only a security policy may take the libraries out of their cells, so nothing counts that an attacker could
// have arranged. Whoever runs a set-id program chooses its limits. Any user can crowd the service or use up
// memory. A hostile library that has seen a password can crash its cell, in order to be loaded outside one.
bool must_use_cells(const Caller& caller, Attempts attempts) {
    return caller.isolation != Isolation::automatic || caller.is_set_id ||
           std::ranges::any_of(attempts, [](const Attempt& attempt) {
               return attempt.ending != Ending::answered &&
                      (attempt.ending != Ending::ruled_out || attempt.sent_password);
           });
}

// Returns how the service's latest attempt has ended. A service that was never asked counts as ruled out.
Ending state_of_service(Attempts attempts) {
    Ending state = Ending::ruled_out;
    for (const Attempt& attempt : attempts) {
        if (attempt.step.way == service || attempt.step.way == wait) state = attempt.ending;
    }
    return state;
}

bool worker_is_ruled_out(Attempts attempts) {
    return std::ranges::any_of(attempts, [](const Attempt& attempt) {
        return attempt.step.way == worker && attempt.ending == Ending::ruled_out;
    });
}

// After a fault, the password is tried only once more.
bool has_had_second_try(Attempts own) {
    bool has_had_fault = false;
    for (const Attempt& attempt : own) {
        if (has_had_fault && attempt.sent_password) return true;
        has_had_fault = has_had_fault || (attempt.ending == Ending::fault && attempt.sent_password);
    }
    return false;
}

// `last` is the request's previous attempt, or null.
bool applies(Way way, const Caller& caller, Verb verb, Attempts attempts, const Attempt* last) {
    const auto follows = [&](Way other) { return last != nullptr && last->step.way == other; };
    // The caller's limits may leave room for a program but not for its cells. Only the service is free of
    // them.
    if (way != wait && last != nullptr && last->ending == Ending::fault && !follows(service)) return false;
    const Ending state = state_of_service(attempts);
    switch (way) {
        case service:
            // Nobody who can log in without the service should have to wait for it twice.
            return caller.uses_system_store && !skips_isolation(caller) && state != Ending::silent;
        case empty_host:
        case helper:
            return caller.uses_system_store;
        case worker:
            return caller.may_read_store && !worker_is_ruled_out(attempts);
        case read_only_worker:
            // The caller's system-call filter has killed the worker after it got the password. That is most
            // likely for the write that follows a right one, and a login never needs a write.
            return follows(worker) && last->ending == Ending::ruled_out && last->sent_password;
        case library:
            return verb == Verb::status || skips_isolation(caller) ||
                   (worker_is_ruled_out(attempts) && !must_use_cells(caller, attempts));
        case wait:
            // The second wait is for a password that the first has lost, as when the service is killed.
            if (follows(wait) && (!last->sent_password || state == Ending::silent)) return false;
            return state == Ending::busy || state == Ending::silent || state == Ending::fault;
    }
    return false;
}

Isolation isolation_for(const Caller& caller, Verb verb, Attempts attempts) {
    if (verb == Verb::status) return Isolation::required;
    if (skips_isolation(caller)) return Isolation::off;
    return must_use_cells(caller, attempts) ? Isolation::required : Isolation::automatic;
}

}  // namespace

std::optional<Step> next_step(const Caller& caller, Verb verb, Attempts attempts, std::size_t first) {
    const Attempts own = attempts.subspan(first);
    const Attempt* last = own.empty() ? nullptr : &own.back();
    if ((last != nullptr && last->ending == Ending::answered) || has_had_second_try(own)) return std::nullopt;
    const std::span<const Way> row = row_for(caller, verb);
    for (std::size_t column = last != nullptr ? last->step.column + 1U : 0; column < row.size(); ++column) {
        if (applies(row[column], caller, verb, attempts, last)) {
            return Step{row[column], isolation_for(caller, verb, attempts),
                        static_cast<std::uint8_t>(column)};
        }
    }
    return std::nullopt;
}

}  // namespace crooked::pam
