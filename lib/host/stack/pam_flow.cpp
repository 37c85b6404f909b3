// This file answers questions about a PAM stack by simulation: it fixes the results of pam_crooked and
// pam_unix, and tries the possible results of every other module.

#include "host/stack/pam_flow.h"

#include <algorithm>
#include <set>

#include "host/stack/pam_walk.h"

namespace crooked {
namespace {

// Whether other ways in, such as pam_sss or pam_rootok, may succeed.
enum class Shortcuts { open, closed };

struct Scenario {
    std::optional<int> ours;  // nothing: as if our rules were not there, with the jumps landing as they do
    int of_unix;
    Shortcuts shortcuts = Shortcuts::open;
};

struct Path {
    Walk walk;
    bool ran_ours = false;
    bool ran_unix = false;

    [[nodiscard]] bool gets_in() const { return walk.verdict() == result::success; }
    bool operator<(const Path& other) const {
        return std::tie(walk, ran_ours, ran_unix) < std::tie(other.walk, other.ran_ours, other.ran_unix);
    }
};

std::optional<int> known_result(const Walk& walk, const Scenario& scenario) {
    const PamRule& rule = *walk.rule();
    if (is_system_rule(rule)) return scenario.ours;
    if (const auto forced = walk.forced_result()) return forced;
    if (is_unix_rule(rule)) return scenario.of_unix;
    if (module_name(rule) == "pam_permit.so") return result::success;
    if (module_name(rule) == "pam_deny.so") return result::auth_err;
    // systemd-homed has no user who is also a local account, so skipping its module changes nothing.
    if (module_name(rule) == "pam_systemd_home.so") return result::user_unknown;
    return std::nullopt;
}

// Goes on to the next rule whose result the scenario does not fix.
void advance(Path& path, const Scenario& scenario) {
    while (const PamRule* rule = path.walk.rule()) {
        if (is_system_rule(*rule) && !scenario.ours) {
            path.walk.pass_over();
            continue;
        }
        const auto code = known_result(path.walk, scenario);
        if (!code) return;
        path.ran_ours = path.ran_ours || is_system_rule(*rule);
        path.ran_unix = path.ran_unix || is_unix_rule(*rule);
        path.walk.take(*code);
    }
}

Path after(Path path, int code, const Scenario& scenario) {
    path.walk.take(code);
    advance(path, scenario);
    return path;
}

Path start(const PamStack& stack, const Scenario& scenario) {
    Path path{Walk(stack)};
    advance(path, scenario);
    return path;
}

// Returns the results that are worth trying: success, and one failure for each action that the rule's control
// has for failures.
std::vector<int> possible_results(const PamRule& rule, Shortcuts shortcuts) {
    const int on_success = rule.control.on(result::success);
    std::vector<int> codes;
    if (shortcuts == Shortcuts::open || (on_success != action::done && on_success <= 0)) {
        codes.push_back(result::success);
    }
    std::set<int> actions;
    for (int code = 1; code < result::count; ++code) {
        if (actions.insert(rule.control.on(code)).second) codes.push_back(code);
    }
    return codes;
}

bool can_end(const PamStack& stack, const Scenario& scenario, bool (*wanted)(const Path&)) {
    // Rules only ever jump forward, so a path that is taken from the front of the set never comes back.
    for (std::set<Path> pending{start(stack, scenario)}; !pending.empty();) {
        const Path path = std::move(pending.extract(pending.begin()).value());
        if (const PamRule* rule = path.walk.rule()) {
            for (const int code : possible_results(*rule, scenario.shortcuts)) {
                pending.insert(after(path, code, scenario));
            }
        } else if (wanted(path)) {
            return true;
        }
    }
    return false;
}

bool in_by_ours(const Path& end) {
    return end.gets_in() && end.ran_ours;
}

bool in_by_unix(const Path& end) {
    return end.gets_in() && end.ran_unix;
}

// A Pair follows the same login before and after the account is enrolled.
struct Pair {
    Path before;
    Path after;
    const PamRule* skipped = nullptr;  // the first of each
    const PamRule* added = nullptr;

    // Pairs are equivalent whichever rules they name, which keeps their number small.
    [[nodiscard]] auto key() const {
        return std::tuple<const Path&, const Path&, bool, bool>(before, after, skipped != nullptr,
                                                                added != nullptr);
    }
    bool operator<(const Pair& other) const { return key() < other.key(); }
};

void note_end(const Pair& end, Differences& differences) {
    const bool before = end.before.gets_in();
    const bool after = end.after.gets_in();
    if (after && differences.skipped == nullptr) differences.skipped = end.skipped;
    if (after && differences.added == nullptr) differences.added = end.added;
    differences.refuses = differences.refuses || (before && !after);
    differences.admits = differences.admits || (after && !before);
}

}  // namespace

bool admits_enrolled(const PamStack& stack) {
    return can_end(stack, {result::success, result::auth_err, Shortcuts::closed}, in_by_ours);
}

bool falls_through_to_unix(const PamStack& stack) {
    const auto failures = {result::auth_err, result::authinfo_unavail, result::maxtries};
    return std::any_of(failures.begin(), failures.end(), [&](int failure) {
        return can_end(stack, {failure, result::success}, in_by_unix);
    });
}

bool admits_others(const PamStack& stack) {
    return can_end(stack, {result::user_unknown, result::success}, in_by_unix);
}

bool admits_wrong_password(const PamStack& stack) {
    return can_end(stack, {result::user_unknown, result::auth_err, Shortcuts::closed},
                   [](const Path& end) { return end.gets_in(); });
}

bool runs_unix_after_success(const PamStack& stack) {
    return can_end(stack, {result::success, result::success}, in_by_unix);
}

bool refuses_everyone(const PamStack& stack) {
    return !can_end(stack, {std::nullopt, result::success}, in_by_unix) &&
           !can_end(stack, {result::success, result::success}, [](const Path& end) { return end.gets_in(); });
}

Differences compare_with_unix(const PamStack& stack) {
    constexpr Scenario unenrolled{std::nullopt, result::success};
    constexpr Scenario enrolled{result::success, result::auth_err};
    Differences differences;
    // Each step moves a walk forward, so a pair that is taken from the front of the set never comes back.
    for (std::set<Pair> pending{{start(stack, unenrolled), start(stack, enrolled)}}; !pending.empty();) {
        const Pair pair = std::move(pending.extract(pending.begin()).value());
        const std::size_t index = std::min(pair.before.walk.index(), pair.after.walk.index());
        if (index == stack.size()) {
            note_end(pair, differences);
            continue;
        }
        const bool runs_before = pair.before.walk.index() == index;
        const bool runs_after = pair.after.walk.index() == index;
        for (const int code : possible_results(stack[index], Shortcuts::open)) {
            Pair next = pair;
            if (runs_before) next.before = after(pair.before, code, unenrolled);
            if (runs_after) next.after = after(pair.after, code, enrolled);
            if (!runs_after && next.skipped == nullptr) next.skipped = &stack[index];
            if (!runs_before && next.added == nullptr) next.added = &stack[index];
            pending.insert(std::move(next));
        }
    }
    return differences;
}

bool locks_out_enrolled(const PamStack& stack) {
    return compare_with_unix(stack).refuses;
}

bool locks_out_others(const PamStack& stack) {
    return can_end(stack, {std::nullopt, result::success}, in_by_unix) && !admits_others(stack);
}

bool follows_prompt(const PamStack& stack, const PamRule& rule) {
    static constexpr std::array never_ask{
        "pam_access.so",    "pam_deny.so",     "pam_echo.so",   "pam_env.so",
        "pam_faildelay.so", "pam_faillock.so", "pam_group.so",  "pam_listfile.so",
        "pam_localuser.so", "pam_nologin.so",  "pam_permit.so", "pam_rootok.so",
        "pam_securetty.so", "pam_sepermit.so", "pam_shells.so", "pam_succeed_if.so",
        "pam_usertype.so",  "pam_warn.so",     "pam_wheel.so",  "pam_systemd_home.so"};
    return std::any_of(stack.data(), &rule, [](const PamRule& above) {
        return above.kind == PamRule::Kind::module && above.found && !is_among(module_name(above), never_ask);
    });
}

}  // namespace crooked
