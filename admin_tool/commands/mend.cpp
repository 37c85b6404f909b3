// --mend makes the edits that --check has worked out for one PAM service.
#include <algorithm>

#include "audit/services.h"
#include "base/error.h"
#include "commands/actions.h"
#include "commands/whole_host/enable.h"
#include "pam_edit/judge.h"
#include "pam_edit/plans/pam_auth_update.h"

namespace crooked::tool {
namespace {

// Returns the first repair for the service, or no texts. An update would undo a change to a vendor's file, so
// the new text of such a file goes to /etc/pam.d, where libpam looks first.
Texts next_repair(PamFiles files, const std::string& service) {
    const StackAudit audit = audit_stacks(files);
    const auto entry = std::ranges::find(audit.findings, service, &StackFinding::mended_as);
    if (entry == audit.findings.end()) return {};
    const std::vector<std::string> directories = pam_directories();
    Texts texts;
    for (const auto& [file, text] : entry->repair) {
        const std::size_t slash = file.rfind('/');
        const std::string own = directories.front() + file.substr(slash);
        texts[std::ranges::count(directories, file.substr(0, slash)) > 0 && !files.text(own) ? own : file] =
            text;
    }
    return texts;
}

// pam-auth-update stops maintaining a file to which someone else has added a line. So where a shared stack
// lacks our line, it gets the first try. Returns an empty plan if it cannot do the job.
Plan plan_for_manager(PamFiles& files, const Texts& repair) {
    const auto lacks_our_line = [&](const char* file) {
        return repair.contains(file) && !names_our_module(files, file);
    };
    const bool is_needed =
        lacks_our_line("/etc/pam.d/common-auth") || lacks_our_line("/etc/pam.d/common-password");
    if (!is_needed || !files.site().root().empty()) return {};
    try {
        const Plan plan = plan_with_pam_auth_update(files, {"--enable", "crooked"});
        const bool works = plan.changes_something() &&
                           judge_result(files, after_plan(files, plan), plan, StackGoal::enable).accepted;
        return works ? plan : Plan();
    } catch (const Error&) {
        return {};
    }
}

}  // namespace

Exit run_mend(const Options& options) {
    const std::string& service = options.operands.front();
    const Descriptor lock = lock_stacks(options.site());
    PamFiles before(options.site());
    if (!service_names(before).contains(service)) {
        fail(Fault::refused, "there is no PAM service ", service, "; give the name of a file in ",
             before.site().etc("pam.d"));
    }
    Plan plan = plan_for_manager(before, next_repair(before, service));
    // A repair moves lines and can uncover another finding, so the audit is repeated after each.
    constexpr int most_repairs = 32;
    for (int count = 0; count < most_repairs; ++count) {
        const Texts repair = next_repair(after_plan(before, plan), service);
        if (repair.empty()) break;
        add_texts(before, repair, plan);
    }
    return run_plan(options, before, plan, StackGoal::mend);
}

}  // namespace crooked::tool
