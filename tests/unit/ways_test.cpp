// The module's choice of ways. These tests walk every sequence of endings that a PAM call can meet, for every
// kind of caller.
#include "ways.h"

#include <set>

#include "unit.h"

namespace crooked::test {
namespace {

using namespace pam;
using protocol::Verb;
using Attempts = std::vector<Attempt>;

bool is_service(Way way) {
    return way == Way::service || way == Way::wait;
}

bool is_program(Way way) {
    return way == Way::worker || way == Way::read_only_worker || way == Way::helper;
}

bool has_password(Verb verb) {
    return verb != Verb::status && verb != Verb::plan_change;
}

// Returns every way in which the step can end. Only the service can be busy or silent, and only another
// process can be sent a password.
Attempts endings_of(Step step, Verb verb) {
    Attempts all;
    for (const Ending ending :
         {Ending::answered, Ending::ruled_out, Ending::busy, Ending::silent, Ending::failed, Ending::fault}) {
        if ((ending == Ending::busy || ending == Ending::silent) && !is_service(step.way)) continue;
        if (ending == Ending::fault && verb == Verb::status) continue;
        all.push_back({step, ending, false});
        if (has_password(verb) && (is_service(step.way) || is_program(step.way))) {
            all.push_back({step, ending, true});
        }
    }
    return all;
}

std::vector<Caller> every_caller() {
    std::vector<Caller> callers;
    for (const Isolation isolation : {Isolation::automatic, Isolation::required, Isolation::off}) {
        for (unsigned bits = 0; bits < 32; ++bits) {
            callers.push_back({isolation, (bits & 1U) != 0, (bits & 2U) != 0, (bits & 4U) != 0,
                               (bits & 8U) != 0, (bits & 16U) != 0});
        }
    }
    return callers;
}

// A Visit is a point in a walk. `next` is the step that follows the attempts, if the request goes on.
struct Visit {
    const Caller& caller;
    Verb verb;
    std::span<const Attempt> attempts;
    std::span<const Attempt> own;  // those of the present request
    std::optional<Step> next;
};

template <typename Check>
void walk(const Caller& caller, std::span<const Verb> requests, Attempts& attempts, std::size_t first,
          const Check& check) {
    const Verb verb = requests.front();
    const std::optional<Step> next = next_step(caller, verb, attempts, first);
    check(Visit{caller, verb, attempts, std::span(attempts).subspan(first), next});
    if (attempts.size() - first > most_attempts) return;  // a test reports this
    if (!next) {
        if (requests.size() > 1) walk(caller, requests.subspan(1), attempts, attempts.size(), check);
        return;
    }
    for (const Attempt& attempt : endings_of(*next, verb)) {
        attempts.push_back(attempt);
        walk(caller, requests, attempts, first, check);
        attempts.pop_back();
    }
}

// These are the requests of a login, and of the two passes of a change. Each is made whatever the one before
// it has brought, which covers more than the module does.
template <typename Check>
void walk_every_call(const Check& check) {
    const std::vector<std::vector<Verb>> calls{
        {Verb::verify},
        {Verb::status, Verb::verify},
        {Verb::plan_change, Verb::status, Verb::authorise_change},
        {Verb::plan_change, Verb::store_password, Verb::store_password, Verb::store_password}};
    for (const Caller& caller : every_caller()) {
        for (const auto& requests : calls) {
            Attempts attempts;
            walk(caller, requests, attempts, 0, check);
        }
    }
}

// The service and the helper use cells whatever they are asked.
bool may_hash_without_cells(const Visit& visit) {
    return visit.next && visit.next->isolation != Isolation::required && !is_service(visit.next->way) &&
           visit.next->way != Way::helper;
}

// It stops the test only if the rule is broken, since CMocka's own check is too slow for millions of visits.
#define REQUIRE(rule) \
    if (!(rule)) assert_true(rule)

void check_that_only_a_policy_opens_the_cells(const Visit& visit) {
    const Caller& caller = visit.caller;
    if (!may_hash_without_cells(visit)) {
        REQUIRE(!visit.next || visit.next->way != Way::library || visit.verb == Verb::status);
        return;
    }
    REQUIRE(visit.verb != Verb::status);
    if (caller.isolation == Isolation::off && caller.may_read_store) return;  // the administrator has asked
    REQUIRE(caller.isolation == Isolation::automatic);
    REQUIRE(visit.next->isolation == Isolation::automatic);
    REQUIRE(!caller.is_set_id);
    for (const Attempt& attempt : visit.attempts) {
        REQUIRE(attempt.ending == Ending::answered || attempt.ending == Ending::ruled_out);
        REQUIRE(attempt.ending == Ending::answered || !attempt.sent_password);
    }
    if (visit.verb == Verb::verify && caller.uses_system_store) {
        REQUIRE(!visit.own.empty() && visit.own.front().step.way == Way::service);
    }
    if (visit.next->way == Way::library) {
        REQUIRE(std::ranges::any_of(visit.attempts, [](const Attempt& attempt) {
            return attempt.step.way == Way::worker && attempt.ending == Ending::ruled_out;
        }));
    }
}

// A request that has no answer is a fault, so only an answer can pass an account on. The module gives one
// itself only where it cannot read the store, and then only that the host has none.
void check_that_silence_is_no_answer(const Visit& visit) {
    const bool is_answered = !visit.own.empty() && visit.own.back().ending == Ending::answered;
    REQUIRE(!is_answered || !visit.next);
    if (visit.next && visit.next->way == Way::empty_host) {
        REQUIRE(visit.verb == Verb::status && !visit.caller.may_read_store);
    }
}

void check_that_a_fault_gets_one_more_try(const Visit& visit) {
    const auto fault = std::ranges::find_if(visit.own, [](const Attempt& attempt) {
        return attempt.ending == Ending::fault && attempt.sent_password;
    });
    if (fault == visit.own.end()) return;
    REQUIRE(std::ranges::count(fault + 1, visit.own.end(), true, &Attempt::sent_password) <= 1);
}

// No login is given up while a service that was only busy, silent or at fault has not been waited for.
void check_that_the_service_is_waited_for(const Visit& visit) {
    if (visit.next || visit.own.empty() || visit.own.front().step.way != Way::service) return;
    const Ending first = visit.own.front().ending;
    if (first == Ending::answered || first == Ending::ruled_out || first == Ending::failed) return;
    const Attempt& last = visit.own.back();
    REQUIRE(last.ending == Ending::answered || last.step.way == Way::wait || last.sent_password);
}

void check_that_each_way_gets_only_its_own_requests(const Visit& visit) {
    if (!visit.next) return;
    const Way way = visit.next->way;
    if (is_service(way) || way == Way::helper) {
        REQUIRE(visit.caller.uses_system_store);
        REQUIRE(visit.verb == Verb::status || visit.verb == Verb::verify);
    }
    if (way == Way::worker || way == Way::read_only_worker) REQUIRE(visit.caller.may_read_store);
}

}  // namespace

TEST(every_sequence_of_endings_keeps_the_rules_of_the_ways_and_ends) {
    std::set<Way> ways;
    std::size_t steps_without_cells = 0;
    walk_every_call([&](const Visit& visit) {
        REQUIRE(visit.own.size() + (visit.next ? 1 : 0) <= most_attempts);
        check_that_only_a_policy_opens_the_cells(visit);
        check_that_silence_is_no_answer(visit);
        check_that_a_fault_gets_one_more_try(visit);
        check_that_the_service_is_waited_for(visit);
        check_that_each_way_gets_only_its_own_requests(visit);
        if (visit.next) ways.insert(visit.next->way);
        if (visit.caller.isolation == Isolation::automatic && may_hash_without_cells(visit)) {
            ++steps_without_cells;
        }
    });
    // A function that chose nothing would keep every rule.
    assert_int_equal(ways.size(), 7);
    assert_true(steps_without_cells > 0);
}

}  // namespace crooked::test
