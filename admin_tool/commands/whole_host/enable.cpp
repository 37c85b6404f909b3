// --enable and --disable plan the change to the PAM stacks, check the plan, carry it out, and check the
// result.
#include "commands/whole_host/enable.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>

#include "audit/cells.h"
#include "audit/labels.h"
#include "audit/services.h"
#include "audit/trial.h"
#include "base/error.h"
#include "cli/journal.h"
#include "cli/output.h"
#include "commands/actions.h"
#include "commands/findings_text.h"
#include "commands/json.h"
#include "host/stack/pam_flow.h"
#include "host/stack/root_files.h"
#include "pam_edit/plans/authselect.h"
#include "pam_edit/plans/pam_auth_update.h"
#include "pam_edit/plans/stack_changes.h"
#include "pam_edit/removal.h"

namespace crooked::tool {
namespace {

// Keeps a second run from planning with files that the first is about to replace.
Descriptor lock_stacks(const Site& site) {
    Descriptor folder(open(site.etc("pam.d").c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    if (!folder) fail_errno("cannot open ", site.etc("pam.d"));
    // Any user could hold this lock, so failing to get it in a few seconds must not stop root.
    for (int tries = 100; tries > 0 && flock(folder.get(), LOCK_EX | LOCK_NB) != 0; --tries) usleep(100'000);
    return folder;
}

void require_no_dependants(const Site& site) {
    Snapshot snapshot(site);
    std::vector<std::string> names;
    for (const Status& status : survey(snapshot)) {
        if (status.state != State::stale) names.push_back(status.name);
    }
    if (protection_of(site) == Protection::on) {
        fail(Fault::refused, "the host is protected, so its accounts need the module; run ",
             command(site, "--unprotect"), " first");
    }
    if (!names.empty()) {
        fail(Fault::refused,
             "these accounts still need the module, so nothing was changed: ", first_few(names), "; ",
             command(site, "--unprotect"), " gives each a Unix hash at its next login, and ",
             command(site, "--remove --all --lock"), " locks the rest");
    }
}

Plan make_plan(const Options& options, PamFiles& files, Switch wanted) {
    Plan plan;
    if (const auto selection = authselect_selection(files.site())) {
        plan = wanted == Switch::enable
                   ? plan_enabling_with_authselect(files, *selection, options.discard_edits)
                   : plan_disabling_with_authselect(files, *selection);
    } else {
        plan = plan_with_pam_auth_update(files.site(), wanted).value_or(Plan{});
    }
    if (plan.changes_something()) plan_jump_corrections(files, plan);
    return plan;
}

// Adds the edits for the lines that the manager leaves behind, and throws if the host cannot do without us.
void finish_disabling_plan(PamFiles& files, Plan& plan) {
    for (auto& [file, text] : without_our_lines(after_plan(files, plan))) plan.edited[file] = std::move(text);
    require_another_judge(files, after_plan(files, plan));
    // This comes last, because the deb's removal must hear of a fault in the stacks even on a protected host.
    require_no_dependants(files.site());
}

Findings errors_in(PamFiles files) {
    Findings findings;
    audit_services(files, findings);
    std::erase_if(findings, [](const Finding& finding) { return finding.severity != Severity::error; });
    return findings;
}

// Returns the faults that would keep the module from working, whatever the stacks say.
Findings find_installation_faults(const Site& site) {
    Findings findings;
    audit_cells(site, findings);
    audit_labels(site, findings);
    std::erase_if(findings, [](const Finding& finding) { return finding.severity != Severity::error; });
    audit_by_trial(site, findings);
    return findings;
}

// Decides which of the errors in the changed stacks are reasons to refuse the change.
class Referee {
  public:
    Referee(const PamFiles& before, const Plan& plan, Switch wanted)
        : site_(before.site()), plan_(plan), wanted_(wanted), before_(errors_in(before)) {}

    [[nodiscard]] Findings objections(Findings errors) const {
        std::erase_if(errors, [&](const Finding& error) { return !is_objection(error); });
        return errors;
    }

  private:
    // A finding's subject is FILE:LINE. Only the file is compared, because an edit moves the lines.
    static std::string file_of(const Finding& finding) {
        return finding.subject.substr(0, finding.subject.rfind(':'));
    }

    [[nodiscard]] bool is_objection(const Finding& error) const {
        const bool is_new = std::ranges::none_of(before_, [&](const Finding& old) {
            return old.kind == error.kind && file_of(old) == file_of(error);
        });
        if (wanted_ == Switch::disable) {
            return is_new && (error.kind == "service-refuses-all" || error.kind == "service-unreadable");
        }
        // A lost option must not stop --enable, because it can be added to our line only once that line
        // exists.
        if (error.kind == "service-option-lost") return false;
        const std::string file = real_path(site_, file_of(error).substr(site_.root().size()));
        return is_new || std::ranges::any_of(plan_.generated, [&](const auto& stack) {
                   return real_path(site_, stack.first) == file;
               });
    }

    const Site& site_;
    const Plan& plan_;
    Switch wanted_;
    Findings before_;
};

// `after` is what the plan would leave, or what it has left.
Switched judge_result(PamFiles& before, PamFiles after, const Plan& plan, Switch wanted) {
    Switched outcome{
        true, plan.changes_something(), plan.manager, plan.profile, changed_stacks(before, after, plan), {}};
    Findings errors = errors_in(after);
    Findings objections = Referee(before, plan, wanted).objections(errors);
    if (wanted == Switch::enable && objections.empty()) {
        if (std::string fault = shared_stack_fault(after); !fault.empty()) {
            objections = errors;
            if (errors.empty()) {
                objections.push_back({"service-unprotected", before.site().etc("pam.d"), std::move(fault), "",
                                      Severity::error,
                                      "The shared stack needs the lines in pam_crooked(8)."});
            }
        }
    }
    if (objections.empty()) {
        if (wanted == Switch::enable) outcome.findings = std::move(errors);
        return outcome;
    }
    // These remedies are for files that the host is not going to have.
    if (plan.changes_something()) {
        for (Finding& finding : objections) finding.remedy = finding.advice = "";
    }
    return {false, false, plan.manager, {}, {}, std::move(objections)};
}

Switched carry_out(const Options& options, PamFiles& before, const Plan& plan, Switch wanted) {
    const Site& site = before.site();
    if (wanted == Switch::enable && plan.changes_something()) {
        if (Findings faults = find_installation_faults(site); !faults.empty()) {
            return {false, false, plan.manager, {}, {}, std::move(faults)};
        }
    }
    Switched outcome = judge_result(before, after_plan(before, plan), plan, wanted);
    if (!outcome.changed || options.dry_run) return outcome;

    PlanRun run(site, plan);
    run.apply();
    outcome = judge_result(before, PamFiles(site, before.libpam()), plan, wanted);
    if (!outcome.accepted) return outcome;
    run.keep();
    record_change(site, wanted == Switch::enable ? "module-enabled" : "module-disabled", {});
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

std::string summary(const Options& options, const Switched& outcome, Switch wanted) {
    const bool enables = wanted == Switch::enable;
    if (!outcome.changed) {
        return enables ? "Nothing changed: the shared PAM stacks already run pam_crooked."
                       : "Nothing changed: no PAM stack runs pam_crooked for the system's accounts.";
    }
    std::string line =
        enables ? concat(options.dry_run ? "Would add" : "Added", " pam_crooked to the shared PAM stacks")
                : concat(options.dry_run ? "Would take" : "Took", " pam_crooked out of the PAM stacks");
    if (!outcome.profile.empty()) line += concat(", with authselect's profile ", outcome.profile);
    return line + ".";
}

Exit switch_module(const Options& options, Switch wanted) {
    const Site site = options.site();
    if (site.root().empty() && geteuid() != 0) fail(Fault::system, "only root can change the PAM stacks");
    const Descriptor lock = lock_stacks(site);
    PamFiles before(site, find_libpam(site));
    Plan plan = make_plan(options, before, wanted);
    // These lines come before any refusal, because the deb's scripts read them to decide whether plain
    // pam-auth-update is safe.
    if (options.dry_run) show_moved_jumps(options, plan);
    if (wanted == Switch::disable) finish_disabling_plan(before, plan);
    const Switched outcome = carry_out(options, before, plan, wanted);

    if (options.json) print_json(outcome, options);
    if (!outcome.accepted) {
        complain(
            plan.changes_something()
                ? "the change would leave the PAM stacks with the faults below, so they are as they were; "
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
    report(options, summary(options, outcome, wanted));
    if (!options.dry_run) show_moved_jumps(options, plan);
    show_changes(options, before, outcome);
    if (!outcome.findings.empty()) {
        warn("mend the following before you protect the host");
        for (const std::string& line : paragraphs_of(outcome.findings, Severity::error)) explain(line);
    }
    return Exit::done;
}

}  // namespace

Exit enable_module(const Options& options) {
    return switch_module(options, Switch::enable);
}

Exit disable_module(const Options& options) {
    return switch_module(options, Switch::disable);
}

}  // namespace crooked::tool
