// --enable and --disable plan the change to the PAM stacks, check the plan, carry it out, and check the
// result.
#include "commands/whole_host/enable.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "audit/parts.h"
#include "audit/services.h"
#include "base/error.h"
#include "cli/output.h"
#include "commands/actions.h"
#include "commands/json.h"
#include "commands/steps.h"
#include "host/stack/pam_flow.h"
#include "host/tree_files.h"
#include "pam_edit/plans/authselect.h"
#include "pam_edit/plans/pam_auth_update.h"
#include "pam_edit/removal.h"

namespace crooked::tool {
namespace {

void require_no_dependants(const Site& site) {
    if (protection_of(site) == Protection::on) {
        fail(Fault::refused, "the host is protected, so its accounts need the module; run ",
             command(site, "--unprotect"), " first");
    }
    if (const auto names = accounts_needing_module(site); !names.empty()) {
        fail(Fault::refused,
             "these accounts still need the module, so nothing was changed: ", first_few(names), "; ",
             command(site, "--unprotect"), " gives each a Unix hash at its next login, and ",
             command(site, "--remove --all --lock"), " locks the rest");
    }
}

// Returns whatever would keep the module from working, whatever the stacks say.
Findings find_installation_errors(const Site& site) {
    Findings findings;
    audit_cells(site, findings);
    audit_labels(site, findings);
    findings = errors_among(findings);
    audit_by_trial(site, findings);
    return findings;
}

// Decides whether an error in the changed stacks is a reason to refuse the change.
bool is_stack_obstacle(const Site& site, const StackFinding& entry, const StackAudit& before,
                       const Plan& plan, StackGoal goal) {
    const Finding& error = entry.finding;
    // A lost option must not stop the change, because it can be added to our line only once that line exists.
    if (error.severity != Severity::error || error.kind == "service-option-lost") return false;
    // Only the file is compared, because an edit moves the lines.
    const bool is_new = std::ranges::none_of(before.errors(), [&](const Finding& old) {
        return old.kind == error.kind && old.file == error.file;
    });
    if (goal == StackGoal::disable) {
        return is_new && (error.kind == "service-refuses-all" || error.kind == "service-unreadable");
    }
    const bool is_generated = std::ranges::any_of(plan.generated, [&](const auto& stack) {
        return !error.file.empty() && real_path(site, stack.first) == real_path(site, error.file);
    });
    if (goal == StackGoal::enable) return is_new || is_generated;
    // One finding can hide another, so a repair may bring a new one to light, but not in a sound service.
    Names were_sound = entry.services;
    for (const StackFinding& old : before.findings) {
        for (const std::string& service : old.services) were_sound.erase(service);
    }
    return is_generated || !were_sound.empty();
}

Switched carry_out(const Options& options, PamFiles& before, const Plan& plan, StackGoal goal) {
    const Site& site = before.site();
    if (goal == StackGoal::enable && plan.changes_something()) {
        if (Findings errors = find_installation_errors(site); !errors.empty()) {
            return {false, false, plan.manager, {}, {}, std::move(errors)};
        }
    }
    Switched outcome = judge_result(before, after_plan(before, plan), plan, goal);
    if (!outcome.changed || options.dry_run) return outcome;

    PlanRun run(site, plan);
    run.apply();
    outcome = judge_result(before, PamFiles(site, before.libpam()), plan, goal);
    if (!outcome.accepted) return outcome;
    run.keep();
    constexpr std::array operations{"module-enabled", "module-disabled", "stack-mended"};
    record_change(site, operations.at(static_cast<std::size_t>(goal)), {});
    return outcome;
}

void show_changes(const Options& options, PamFiles& before, const Switched& outcome) {
    for (const auto& [file, text] : outcome.stacks) {
        report(options, concat(before.site().root(), file, ":"));
        const std::vector<std::string> old_rules = rules_in(before.text(file).value_or(""));
        const std::vector<std::string> new_rules = rules_in(text);
        const auto show_surplus = [&](const char* sign, const auto& rules, const auto& others) {
            for (auto rule = rules.begin(); rule != rules.end(); ++rule) {
                if (std::count(rules.begin(), rule + 1, *rule) > std::ranges::count(others, *rule)) {
                    report(options, sign + *rule);
                }
            }
        };
        show_surplus("  - ", old_rules, new_rules);
        show_surplus("  + ", new_rules, old_rules);
    }
}

// The package scripts of release 0.3.0 match these sentences, so their words must stay.
void show_moved_jumps(const Options& options, const Plan& plan) {
    if (options.dry_run && plan.files_with_moved_jumps.empty()) report(options, "No jump needs correcting.");
    for (const std::string& file : plan.files_with_moved_jumps) {
        const std::string jump = concat("a jump in ", options.site().root(), file);
        if (plan.command.empty()) {
            report(options, concat(plan.manager, " is not run, because it would move ", jump, "."));
        } else {
            report(options, concat(options.dry_run ? "Would correct " : "Corrected ", jump,
                                   ", so that it lands where it did."));
        }
    }
}

std::string summary(const Options& options, const Switched& outcome, StackGoal goal) {
    struct Words {
        std::string done, planned, what, needless;
    };
    const std::array<Words, 3> by_goal{{
        {"Added", "Would add", "pam_crooked to the shared PAM stacks",
         "the shared PAM stacks already run pam_crooked"},
        {"Removed", "Would remove", "pam_crooked from the PAM stacks",
         "no PAM stack runs pam_crooked for the system's accounts"},
        {"Mended", "Would mend", "the PAM service " + join(options.operands, " "),
         "this command is the remedy of no finding"},
    }};
    const Words& words = by_goal.at(static_cast<std::size_t>(goal));
    if (!outcome.changed) return concat("Nothing changed: ", words.needless, ".");
    return concat(options.dry_run ? words.planned : words.done, " ", words.what,
                  outcome.profile.empty() ? "" : ", with authselect's profile ", outcome.profile, ".");
}

}  // namespace

std::vector<std::string> accounts_needing_module(const Site& site) {
    Snapshot snapshot(site);
    std::vector<std::string> names;
    for (const Status& status : survey(snapshot)) {
        if (status.state != State::stale) names.push_back(status.name);
    }
    return names;
}

Descriptor lock_stacks(const Site& site) {
    require_root(site, "change the PAM stacks");
    Descriptor folder(open(site.etc("pam.d").c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    if (!folder) fail_errno("cannot open ", site.etc("pam.d"));
    // Any user could hold this lock, so failing to get it in a few seconds must not stop root.
    for (int tries = 100; tries > 0 && flock(folder.get(), LOCK_EX | LOCK_NB) != 0; --tries) usleep(100'000);
    return folder;
}

Switched judge_result(PamFiles& before, PamFiles after, const Plan& plan, StackGoal goal) {
    const Site& site = before.site();
    const StackAudit old = audit_stacks(before);
    const StackAudit audit = audit_stacks(after);
    Findings obstacles;
    for (const StackFinding& entry : audit.findings) {
        if (is_stack_obstacle(site, entry, old, plan, goal)) obstacles.push_back(entry.finding);
    }
    if (goal == StackGoal::enable && obstacles.empty()) {
        const std::string problem = shared_stack_problem(after).text;
        if (!problem.empty()) obstacles = audit.errors();
        if (!problem.empty() && obstacles.empty()) {
            obstacles.push_back({"service-unprotected", site.etc("pam.d"), problem, "", Severity::error,
                                 "The shared stack needs the lines in pam_crooked(8)."});
        }
    }
    if (obstacles.empty()) {
        return {true,
                plan.changes_something(),
                plan.manager,
                plan.profile,
                changed_stacks(before, after, plan),
                goal == StackGoal::disable ? Findings() : audit.errors()};
    }
    // These remedies are for files that the host is not going to have.
    if (plan.changes_something()) {
        for (Finding& finding : obstacles) finding.remedy = finding.advice = "";
    }
    return {false, false, plan.manager, {}, {}, std::move(obstacles)};
}

Exit run_plan(const Options& options, PamFiles& before, const Plan& plan, StackGoal goal) {
    const Site& site = before.site();
    const Switched outcome = carry_out(options, before, plan, goal);
    if (options.json) print_json(outcome, options);
    if (!outcome.accepted) {
        complain(
            plan.changes_something()
                ? "the change would leave the PAM stacks with the findings below, so they are as they were; "
                  "crooked-passwd --check prints what to mend, and the lines to write by hand"
                : advice_to_select_a_profile(site).value_or("the shared PAM stacks were written or edited by "
                                                            "hand, so nothing was changed; mend the "
                                                            "following"));
        for (const std::string& line : paragraphs_of(outcome.findings, Severity::error)) explain(line);
        return Exit::refused;
    }
    if (!plan.kept_folder.empty()) {
        warn(concat(site.root(), plan.kept_folder, " was edited by hand. It is kept, but its edits ",
                    options.dry_run ? "would no longer be" : "are no longer", " in use"));
    }
    if (options.json) return Exit::done;
    report(options, summary(options, outcome, goal));
    if (!options.dry_run) show_moved_jumps(options, plan);
    show_changes(options, before, outcome);
    if (!outcome.findings.empty()) {
        warn("mend the following before you protect the host");
        for (const std::string& line : paragraphs_of(outcome.findings, Severity::error)) explain(line);
    }
    return Exit::done;
}

Exit enable_module(const Options& options) {
    const Descriptor lock = lock_stacks(options.site());
    PamFiles before(options.site());
    const auto selection = authselect_selection(before.site());
    const Plan plan = selection ? plan_enabling_with_authselect(before, *selection, options.discard_edits)
                                : plan_with_pam_auth_update(before, {"--enable", "crooked"});
    if (options.dry_run) show_moved_jumps(options, plan);
    return run_plan(options, before, plan, StackGoal::enable);
}

Exit disable_module(const Options& options) {
    const Descriptor lock = lock_stacks(options.site());
    PamFiles before(options.site());
    const auto selection = authselect_selection(before.site());
    Plan plan = selection ? plan_disabling_with_authselect(before, *selection)
                          : plan_with_pam_auth_update(before, {"--disable", "crooked"});
    // The package scripts of release 0.3.0 expect these lines even if a refusal follows.
    if (options.dry_run) show_moved_jumps(options, plan);
    add_texts(before, without_our_lines(after_plan(before, plan)), plan);
    require_no_lost_check(before, after_plan(before, plan));
    require_no_dependants(before.site());
    return run_plan(options, before, plan, StackGoal::disable);
}

}  // namespace crooked::tool
