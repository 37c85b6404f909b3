// --package answers the questions of the packages' own scripts by its exit status, so that they need no copy
// of the tool's rules. It changes nothing.
#include <algorithm>
#include <array>

#include "audit/services.h"
#include "base/error.h"
#include "cli/output.h"
#include "commands/actions.h"
#include "commands/steps.h"
#include "commands/whole_host/enable.h"
#include "pam_edit/judge.h"
#include "pam_edit/plans/authselect.h"
#include "pam_edit/plans/pam_auth_update.h"
#include "pam_edit/removal.h"
#include "store/protection.h"

namespace crooked::tool {
namespace {

// A broken tool must not seem to answer. An empty file exits with 0, and the dynamic loader with 1 or 127.
enum class PackageAnswer { yes = 10, no = 11, needless = 12, yes_with_unix = 13 };

constexpr const char* common_auth = "/etc/pam.d/common-auth";
constexpr const char* common_password = "/etc/pam.d/common-password";

PackageAnswer yes_if(bool condition) {
    return condition ? PackageAnswer::yes : PackageAnswer::no;
}

// A damaged store must not keep the package for ever. check-removal also looks for markers by itself.
std::vector<std::string> known_dependants(const Site& site) {
    try {
        return accounts_needing_module(site);
    } catch (const Error&) {
        return {};
    }
}

// Returns whether there are no names. Otherwise it lists them between the heading and the advice.
template <typename List>
bool report_unless_empty(const List& names, std::string_view heading,
                         std::initializer_list<const char*> advice) {
    if (names.empty()) return true;
    explain(concat("crooked: ", heading));
    for (const std::string& name : names) explain("    " + name);
    for (const char* line : advice) explain(line);
    return false;
}

bool no_account_needs_package(const Site& site) {
    constexpr std::size_t most_shown = 5;
    std::vector<std::string> names = known_dependants(site);
    if (const std::size_t count = names.size(); count > most_shown) {
        names.resize(most_shown);
        names.push_back(concat("and ", std::to_string(count - most_shown), " more"));
    }
    return report_unless_empty(
        names, "these accounts log in through pam_crooked:",
        {"'crooked-passwd --unprotect' gives each its Unix hash back at its next login.",
         "'crooked-passwd --remove --all --lock' then locks those who have not logged in."});
}

// Judges the files as they will be after the plan. A named store counts even if the plan deletes its line,
// because its users have no other password.
bool no_stack_needs_package(PamFiles& before, const Plan& plan) {
    Names with_named_store;
    for (const PamRule& rule : rules_with_named_store(before)) with_named_store.insert(rule.file);
    PamFiles files = after_plan(before, plan);
    Names unready = plan.files_with_moved_jumps;
    for (const std::string& name : service_names(files)) {
        PamService service = files.read(name);
        service.includes.push_back({service.file, std::nullopt});
        for (const PamInclude& include : service.includes) {
            if (names_our_module(files, include.file)) unready.insert(include.file);
        }
    }
    // pam_unix got use_authtok because our module asked for the new password. If it comes first, nobody asks.
    const PamStack change = StackName{"passwd", Group::password}.read(files);
    const PamRule* first =
        first_rule(change, [](const PamRule& rule) { return rule.kind != PamRule::Kind::substack; });
    if (first != nullptr && is_unix_rule(*first) && argument(*first, "use_authtok") &&
        (first->file == common_password || first->file == "/etc/pam.d/system-auth")) {
        unready.insert(first->file);
    }
    for (const std::string& file : with_named_store) unready.erase(file);
    const bool has_no_named_store = report_unless_empty(
        with_named_store,
        "these services keep their own users in a crooked store. Give them another module first:", {});
    return report_unless_empty(unready,
                               "these PAM files are still set up for pam_crooked, and logins or passwd could "
                               "fail without it:",
                               {"'crooked-passwd --disable' removes its lines, and mends the jumps and the "
                                "use_authtok that relied on them."}) &&
           has_no_named_store;
}

// Plans the run of pam-auth-update with which the deb removes our profile. If no other module checks
// passwords, that run would write a stack that accepts any, so it must then turn pam_unix on.
Plan plan_profile_removal(PamFiles& files) {
    Plan plan = plan_with_pam_auth_update(files, {"--remove", "crooked"});
    if (const auto lost = find_lost_check(files, after_plan(files, plan)); lost && lost->lets_anyone_in) {
        plan = plan_with_pam_auth_update(files, {"--remove", "crooked", "--enable", "unix"});
    }
    require_no_lost_check(files, after_plan(files, plan));
    return plan;
}

// Will the host work without the package, once pam-auth-update has removed our profile?
PackageAnswer may_begin_removal(PamFiles& files) {
    const bool has_no_account = no_account_needs_package(files.site());
    const bool is_enabled = names_our_module(files, common_auth) || names_our_module(files, common_password);
    const Plan plan = is_enabled ? plan_profile_removal(files) : Plan();
    return yes_if(no_stack_needs_package(files, plan) && has_no_account);
}

// Will the host work without the package, as it is now?
PackageAnswer may_remove(PamFiles& files) {
    const bool has_no_account = no_account_needs_package(files.site());
    return yes_if(no_stack_needs_package(files, {}) && has_no_account);
}

// Does pam-auth-update keep every jump on its target if it removes our profile?
PackageAnswer may_remove_profile(PamFiles& files) {
    const Plan plan = plan_profile_removal(files);
    if (!plan.files_with_moved_jumps.empty()) return PackageAnswer::no;
    return std::ranges::count(plan.command, "unix") > 0 ? PackageAnswer::yes_with_unix : PackageAnswer::yes;
}

// Does pam-auth-update keep every jump on its target if it enables our profile? That is needless if our lines
// are up to date.
PackageAnswer may_enable_profile(PamFiles& files) {
    const Plan plan = plan_with_pam_auth_update(files, {"--enable", "crooked"});
    if (plan.files_with_moved_jumps.empty()) return PackageAnswer::yes;
    return plan.command.empty() ? PackageAnswer::needless : PackageAnswer::no;
}

// Is our profile out of use, and does pam-auth-update keep every jump if it records it as off?
PackageAnswer may_disable_profile(PamFiles& files) {
    return yes_if(!names_our_module(files, common_auth) &&
                  plan_with_pam_auth_update(files, {"--disable", "crooked"}).files_with_moved_jumps.empty());
}

// Do Debian's shared stacks have our lines?
PackageAnswer has_shared_lines(PamFiles& files) {
    return yes_if(names_our_module(files, common_auth) && names_our_module(files, common_password));
}

// May --enable put our lines back, unattended, after a run of authselect? That is needless wherever --disable
// would succeed, so it never undoes that command. Only the administrator can tell where a jump in a service's
// own file should land once our line has gone.
PackageAnswer may_restore_lines(PamFiles& files) {
    const Site& site = files.site();
    const auto selection = authselect_selection(site);
    if (!selection || names_our_module(files, "/etc/pam.d/system-auth") ||
        (known_dependants(site).empty() && protection_of(site) != Protection::on)) {
        return PackageAnswer::needless;
    }
    return yes_if(
        report_unless_empty(plan_enabling_with_authselect(files, *selection, false).files_with_moved_jumps,
                            "these PAM files have a jump that our line would move:", {}));
}

// Are the PAM services free of errors? Any that they have are printed.
PackageAnswer has_sound_stacks(PamFiles& files) {
    Findings findings;
    audit_services(files.site(), findings);
    const std::vector<std::string> lines = paragraphs_of(findings, Severity::error);
    for (const std::string& line : lines) print(line);
    return yes_if(lines.empty());
}

}  // namespace

Exit answer_package(std::string_view question) {
    using Question = std::pair<std::string_view, PackageAnswer (*)(PamFiles&)>;
    constexpr std::array<Question, 8> questions{{
        {"may-begin-removal", may_begin_removal},
        {"may-remove", may_remove},
        {"may-remove-profile", may_remove_profile},
        {"may-enable-profile", may_enable_profile},
        {"may-disable-profile", may_disable_profile},
        {"has-shared-lines", has_shared_lines},
        {"may-restore-lines", may_restore_lines},
        {"has-sound-stacks", has_sound_stacks},
    }};
    const auto* found = std::ranges::find(questions, question, &Question::first);
    if (found == questions.end()) throw UsageError("--package is only for the packages' own scripts");
    PamFiles files(Site::system());
    return static_cast<Exit>(found->second(files));
}

}  // namespace crooked::tool
