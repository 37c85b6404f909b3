#include "stack/pam_flow.h"

#include <algorithm>
#include <set>
#include <tuple>

#include "base/error.h"

namespace crooked {
namespace {

// libpam's impression and status in one: `spoiled` is a failure that was accepted with "ok".
enum class Mood { undecided, good, spoiled, bad };

struct State {
    std::size_t next = 0;
    Mood mood = Mood::undecided;
    bool ran_ours = false;
    bool ran_unix = false;

    bool operator<(const State& other) const {
        return std::tie(next, mood, ran_ours, ran_unix) <
               std::tie(other.next, other.mood, other.ran_ours, other.ran_unix);
    }
};

// Whether other ways in, such as pam_sss or pam_rootok, may succeed.
enum class Shortcuts { open, closed };

struct Scenario {
    const char* ours;
    const char* of_unix;
    Shortcuts shortcuts;
};

const std::string& action_for(const PamRule& rule, const std::string& result) {
    const auto action = rule.actions.find(result);
    return action != rule.actions.end() ? action->second : rule.actions.at("default");
}

std::vector<std::string> possible_results(const PamRule& rule, const Scenario& scenario) {
    const std::string_view module = module_name(rule);
    if (is_system_rule(rule)) return {scenario.ours};
    if (module == "pam_unix.so") return {scenario.of_unix};
    if (module == "pam_permit.so") return {"success"};
    if (module == "pam_deny.so") return {"auth_err"};
    const std::string& on_success = action_for(rule, "success");
    const bool is_shortcut = on_success == "done" || to_number(on_success);
    if (is_shortcut && scenario.shortcuts == Shortcuts::closed) return {"auth_err", "user_unknown", "ignore"};
    return {"success", "auth_err", "user_unknown", "ignore"};
}

// Skips up to `count` rules of the (sub)stack at `depth`, a substack counting as one. Returns how many it
// lacked.
std::size_t skip(const PamStack& stack, int depth, std::size_t count, std::size_t& next) {
    for (; count > 0 && next < stack.size() && stack[next].depth >= depth; --count) {
        ++next;
        while (next < stack.size() && stack[next].depth > depth) ++next;
    }
    return count;
}

State step(const PamStack& stack, State state, const std::string& result) {
    const PamRule& rule = stack[state.next++];
    state.ran_ours = state.ran_ours || is_system_rule(rule);
    state.ran_unix = state.ran_unix || module_name(rule) == "pam_unix.so";
    const std::string& action = action_for(rule, result);
    if (action == "ok" || action == "done") {
        if (state.mood == Mood::undecided || state.mood == Mood::good) {
            state.mood = result == "success" ? Mood::good : Mood::spoiled;
        }
    } else if (action == "reset") {
        state.mood = Mood::undecided;  // in a substack libpam may forget less, so no bypass is missed
    } else if (const auto jump = to_number(action); jump > 0U) {
        if (skip(stack, rule.depth, *jump, state.next) > 0) state.mood = Mood::bad;
    } else if (action != "ignore") {
        state.mood = Mood::bad;
    }
    if (action == "die" || (action == "done" && state.mood != Mood::bad)) {
        skip(stack, rule.depth, SIZE_MAX, state.next);
    }
    return state;
}

template <typename Predicate>
bool can_end(const PamStack& stack, const Scenario& scenario, const Predicate& wanted) {
    // Rules only ever jump forward, so the least state is never reached again.
    for (std::set<State> pending{State{}}; !pending.empty();) {
        State state = pending.extract(pending.begin()).value();
        if (state.next == stack.size()) {
            if (wanted(state)) return true;
        } else if (stack[state.next].control == "substack") {
            ++state.next;
            pending.insert(state);
        } else {
            for (const auto& result : possible_results(stack[state.next], scenario)) {
                pending.insert(step(stack, state, result));
            }
        }
    }
    return false;
}

bool in_by_unix(const State& end) {
    return end.mood == Mood::good && end.ran_unix;
}

}  // namespace

std::string_view module_name(const PamRule& rule) {
    return std::string_view(rule.module).substr(rule.module.rfind('/') + 1);
}

bool is_system_rule(const PamRule& rule) {
    return module_name(rule) == "pam_crooked.so" &&
           std::none_of(rule.arguments.begin(), rule.arguments.end(), [](const std::string& argument) {
               return argument.starts_with("store=") && argument != "store=/etc/crooked" &&
                      argument != "store=/etc/crooked/";
           });
}

bool admits_enrolled(const PamStack& stack) {
    return can_end(stack, {"success", "auth_err", Shortcuts::closed},
                   [](const State& end) { return end.mood == Mood::good && end.ran_ours; });
}

bool falls_through_to_unix(const PamStack& stack) {
    const auto failures = {"auth_err", "authinfo_unavail", "maxtries"};
    return std::any_of(failures.begin(), failures.end(), [&](const char* failure) {
        return can_end(stack, {failure, "success", Shortcuts::open}, in_by_unix);
    });
}

bool admits_others(const PamStack& stack) {
    return can_end(stack, {"user_unknown", "success", Shortcuts::open}, in_by_unix);
}

bool runs_unix_after_success(const PamStack& stack) {
    return can_end(stack, {"success", "success", Shortcuts::open}, in_by_unix);
}

bool shared_stack_runs_module(const Site& site) {
    const auto admits = [&](const char* service) {
        try {
            const auto stack = load_pam_stack(site, service, "auth");
            return stack && admits_enrolled(*stack);
        } catch (const Error& error) {
            if (error.fault() != Fault::damaged) throw;
            return false;
        }
    };
    return admits("common-auth") || (admits("system-auth") && admits("password-auth"));
}

}  // namespace crooked
