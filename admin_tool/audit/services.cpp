// This audit checks that each PAM service treats an enrolled account as it treated that account before.
#include "audit/services.h"

#include <algorithm>

#include "base/error.h"
#include "host/stack/module_loading.h"
#include "host/stack/pam_flow.h"
#include "host/tree_files.h"
#include "pam_edit/advice.h"
#include "pam_edit/judge.h"
#include "pam_edit/plans/authselect.h"
#include "pam_edit/unix_options.h"

namespace crooked::tool {
namespace {

bool checks_passwords(const PamRule& rule) {
    return is_unix_rule(rule) || is_crooked_rule(rule);
}

bool has_carriage_return(const PamRule& rule) {
    const auto has_one = [](const PamWord& word) { return word.text.ends_with('\r'); };
    return std::ranges::any_of(rule.line.words, has_one);
}

// An edit to one of authselect's files would be lost at its next run.
bool is_for_authselect(const Site& site, const Edits& edits) {
    return site.root().empty() && authselect_selection(site) &&
           std::ranges::all_of(edits, [](const auto& entry) {
               return entry.first.first.starts_with(concat(authselect_folder, "/"));
           });
}

Finding outdated_profile(const Site& site, const std::string& profile, const ProfileOrigin& origin) {
    Finding finding{"service-profile-outdated", site.root() + folder_of_profile(site, profile),
                    concat("authselect's profile ", origin.base, " has changed since ", profile,
                           " was derived from it, so this system does not get its updates"),
                    "", Severity::warning};
    if (files_of_profile(site, origin.base).empty()) {
        finding.advice =
            "The original profile is gone. Select another with authselect, and at once run crooked-passwd "
            "--enable.";
    } else if (!site.root().empty()) {
        finding.advice = "Run crooked-passwd --enable inside the tree.";
    } else {
        finding.remedy = concat("crooked-passwd --enable", origin.was_edited ? " --discard-edits" : "");
        if (origin.was_edited) {
            finding.advice =
                "The remedy selects a new profile without your own edits, such as a second factor. Make them "
                "again there.";
        }
    }
    return finding;
}

// Reports a line of ours that authselect will drop when it next writes its files, or a profile of ours whose
// base has changed.
std::optional<Finding> authselect_finding(PamFiles& files) {
    const Site& site = files.site();
    const auto selection = authselect_selection(site);
    // The stacks of a plan come from a profile that has not been written yet.
    if (!selection || files.has_supposed()) return std::nullopt;
    const std::string top = authselect_folder;
    const std::string& profile = selection->profile;
    const std::string source = folder_of_profile(site, profile);
    if (const auto origin = origin_of_profile(site, profile); origin && origin->base_has_changed) {
        return outdated_profile(site, profile, *origin);
    }

    std::string lacking;
    for (const char* name : {"/system-auth", "/password-auth"}) {
        if (real_path(site, pam_directories().front() + name) == real_path(site, top + name) &&
            names_our_module(files, top + name) && !names_our_module(files, source + name)) {
            lacking += " " + shell_word(real_path(site, top + name));
        }
    }
    if (lacking.empty()) return std::nullopt;

    const std::string custom = shell_word(real_path(site, top + "/custom/crooked"));
    std::string command = "mkdir -p " + custom;
    if (profile != "custom/crooked" && mode_in_tree(site, source) != 0) {
        command += concat(" && cp -R ", shell_word(real_path(site, source) + "/."), " ", custom);
    }
    command += concat(" && cp --remove-destination", lacking, " ", custom);
    command += " && sed -i '1c custom/crooked' " + shell_word(real_path(site, top + "/authselect.conf"));
    return Finding{"service-generated",
                   site.root() + top,
                   concat("authselect's profile ", profile,
                          " lacks pam_crooked, so its next run locks enrolled accounts out"),
                   command,
                   Severity::error,
                   "The remedy saves the present stacks as the profile custom/crooked. authselect's features "
                   "then no longer change them."};
}

class ServiceAudit {
  public:
    explicit ServiceAudit(PamFiles& files)
        : site_(files.site()), files_(files), whole_stacks_(whole_stacks(files)) {}

    StackAudit run() {
        for (const std::string& name : service_names(files_)) read(name);
        for (const Group group : {Group::auth, Group::password, Group::account}) audit(group);
        StackAudit result{{}, protected_};
        bool has_only_notes = true;
        for (auto& [key, entry] : found_) {
            has_only_notes = has_only_notes && entry.finding.severity == Severity::note;
            result.findings.push_back(completed(std::move(entry)));
        }
        if (auto finding = authselect_finding(files_)) result.findings.push_back({std::move(*finding)});
        if (protected_ == 0 && has_only_notes) {
            result.findings.push_back({Finding{
                "service-unprotected", site_.etc("pam.d"), "no service runs pam_crooked", "", Severity::error,
                "Run crooked-passwd --enable, or add the lines in pam_crooked(8) to the shared stack."}});
        }
        return result;
    }

  private:
    // Adds what depends on the whole list of services that the finding reaches.
    [[nodiscard]] StackFinding completed(StackFinding entry) const {
        entry.finding.problem += concat(" (services: ", join(entry.services, ", "), ")");
        if (entry.repair.empty()) return entry;
        // The remedy names the service whose own file has the line, if the finding reaches that one.
        const std::string own = entry.finding.file.substr(entry.finding.file.rfind('/') + 1);
        entry.mended_as = entry.services.contains(own) ? own : *entry.services.begin();
        entry.finding.remedy = command(site_, "--mend", entry.mended_as);
        return entry;
    }

    // Records that the finding reaches this service. The first advice for a line and kind stays.
    StackFinding& report(const std::string& service, const RuleFinding& found,
                         const std::string& advice = {}) {
        const std::string subject = where(site_, *found.rule);
        Finding finding{found.kind, subject, found.problem, "", found.severity, advice};
        finding.file = found.rule->file;
        StackFinding& entry =
            found_.try_emplace(Key(subject, found.kind), StackFinding{finding}).first->second;
        entry.services.insert(service);
        return entry;
    }

    void propose(StackFinding& entry, const Edits& edits) {
        entry.finding.advice = describe(site_, edits);
        entry.repair = edited_texts(files_, edits);
    }

    // Proposes edits that add our line or its options, which --enable can also make in authselect's profile.
    void propose_our_lines(StackFinding& entry, const Edits& edits) {
        propose(entry, edits);
        if (!is_for_authselect(site_, edits)) return;
        entry.repair.clear();
        entry.finding.remedy = "crooked-passwd --enable";
    }

    [[nodiscard]] Edits respelling(const PamRule& rule, const Spelling& line) const {
        return {{place_of(site_, rule), Edit{rule, {line.text()}}}};
    }

    void read(const std::string& name) {
        // A group that a service lacks comes from "other", which is judged under its own name.
        PamService service = files_.read(name);
        if (!service.fatal) {
            services_[name] = std::move(service);
        } else if (!report_returns(name, {*service.fatal}, "service-unreadable")) {
            report_unreadable(name, *service.fatal, severity_of_broken_line(files_, *service.fatal));
        }
    }

    void report_unreadable(const std::string& name, const PamRule& rule, Severity severity) {
        std::string problem = "libpam gives up reading the service at this line";
        if (rule.line.words.empty()) problem = "this line is continued with a backslash, and never ends";
        if (rule.kind == PamRule::Kind::unreadable) {
            problem = concat("the included file ", rule.module,
                             " is missing or unfinished, or the includes form a loop");
        }
        report(name, {"service-unreadable", &rule, problem, severity}, "Correct that line.");
    }

    bool report_returns(const std::string& name, const PamStack& stack, FindingKind kind) {
        const PamRule* first = first_rule(stack, has_carriage_return);
        if (first == nullptr) return false;
        StackFinding& entry =
            report(name, {kind, first, "libpam takes the carriage return for a part of the last word"});
        for (const PamRule& rule : stack) {
            if (has_carriage_return(rule)) {
                std::erase(entry.repair[rule.file] = files_.text(rule.file).value_or(""), '\r');
            }
        }
        return true;
    }

    bool report_not_loaded(const std::string& name, const PamRule& rule) {
        const auto [known, is_new] = causes_.try_emplace({name, rule.module});
        std::optional<std::string>& cause = known->second;
        if (is_new) cause = why_not_loaded(files_, name, services_.at(name), rule.module);
        if (!cause) return false;
        StackFinding& entry =
            report(name, {"service-not-loaded", &rule, "libpam does not load pam_crooked: " + *cause},
                   "Install the crooked package again, with the libraries that it needs.");
        const std::string plain = "pam_crooked.so";
        if (rule.module != plain &&
            (files_.module_file(plain) || files_.libpam().module_directories.empty())) {
            Spelling line(rule.line);
            line.set_module(plain);
            propose(entry, respelling(rule, line));
        }
        return true;
    }

    // Reports a stack that is broken. Returns false for a broken stack, and for one that accepts no password.
    bool works(const std::string& name, Group group, const PamStack& stack) {
        const bool concerns_us = first_rule(stack, checks_passwords) != nullptr;
        const auto cuts_our_name = [](const PamRule& rule) {
            return is_crooked_rule(rule) && rule.module.ends_with('\r');
        };
        const PamRule* unreadable =
            first_rule(stack, [](const PamRule& rule) { return rule.kind == PamRule::Kind::unreadable; });
        if ((concerns_us || unreadable != nullptr) &&
            report_returns(name, stack,
                           first_rule(stack, cuts_our_name) != nullptr ? FindingKind("service-not-loaded")
                                                                       : FindingKind("service-unreadable"))) {
            return false;
        }
        if (unreadable != nullptr) {
            // A password that gets in above the unreadable line cannot be judged until that line is mended.
            const bool is_open = concerns_us && !refuses_everyone(stack);
            report_unreadable(name, *unreadable,
                              is_open ? Severity::error : severity_of_broken_line(files_, *unreadable));
        }
        if (!concerns_us || unreadable != nullptr) return false;
        bool loads = true;
        for (const PamRule& rule : stack) {
            if (is_crooked_rule(rule) && report_not_loaded(name, rule)) loads = false;
        }
        if (!loads || !refuses_everyone(stack)) return loads;
        if (const auto found = is_included(name, group) ? std::nullopt : explain_refusal(files_, stack)) {
            report(name, *found, "Correct the stack, or remove the service.");
        }
        return false;
    }

    // A stack that another service includes may be only a part of a stack, so it is judged with that service.
    [[nodiscard]] bool is_included(const std::string& name, Group group) const {
        return !is_among(StackName{name, group}, whole_stacks_);
    }

    void audit(Group group) {
        Stacks stacks;
        std::map<std::string, RuleFinding> verdicts;
        Names unsound;
        Names sound;
        for (auto& [name, service] : services_) {
            const PamStack& stack = stacks[name] = service.rules[group];
            if (!works(name, group, stack) || group == Group::account) continue;
            if (group == Group::auth && admits_enrolled(stack)) ++protected_;
            const auto found = judge(site_, group, stack);
            (found ? unsound : sound).insert(name);
            if (found) verdicts.emplace(name, *found);
        }
        // A repair may rewrite these lines, so their options are judged only afterwards.
        Names unsound_lines;
        for (const auto& [name, found] : verdicts) {
            for (const PamRule& rule : stacks.at(name)) unsound_lines.insert(where(site_, rule));
            StackFinding& entry = report(
                name, found,
                "crooked found no lines that suit every service that shares this file. Write them by hand, "
                "as pam_crooked(8) describes.");
            if (entry.services.size() > 1) continue;
            if (const auto edits = advise(files_, group, stacks, unsound, name)) {
                propose_our_lines(entry, *edits);
            }
        }
        std::map<std::string, std::vector<Use>> uses;
        for (const std::string& name : sound) {
            for (const PamRule& rule : stacks.at(name)) {
                if (is_crooked_rule(rule) && !is_system_rule(rule)) audit_store(name, rule);
                if (is_crooked_rule(rule)) audit_words(name, rule);
                if (is_system_rule(rule) && !unsound_lines.contains(where(site_, rule))) {
                    uses[where(site_, rule)].push_back({name, &stacks.at(name), &rule});
                }
            }
        }
        for (auto& [line, list] : uses) audit_options(group, std::move(list));
    }

    void audit_store(const std::string& name, const PamRule& rule) {
        const std::string store = options_of(rule).store;
        try {
            if (store.starts_with('/') && mode_in_tree(site_, store + "/current") != 0) return;
        } catch (const Error& error) {
            if (error.fault() != Fault::denied) throw;
            return;
        }
        Finding& finding =
            report(name, {"service-store-missing", &rule, concat("store=", store, " names no store")},
                   "Write store=PATH with an absolute path, and with no blank around the sign.")
                .finding;
        if (!store.starts_with('/')) return;
        std::string real = real_path(site_, store);
        while (real.ends_with('/')) real.pop_back();
        finding.advice = "Correct the path, or create the store.";
        finding.remedy = concat("mkdir -p ", shell_word(real.substr(0, real.rfind('/') + 1)),
                                " && crooked-passwd --store ", shell_word(real), " --init");
    }

    // The module logs these and goes on, so a mistyped isolation=required would leave the default in force.
    void audit_words(const std::string& name, const PamRule& rule) {
        const protocol::ModuleOptions options = options_of(rule);
        std::string problem =
            options.first_unknown != nullptr ? concat("it has no option ", options.first_unknown) : "";
        try {
            static_cast<void>(site_.policy(options.method, options.cost));
        } catch (const Error& error) {
            if (error.fault() != Fault::refused) throw;
            problem = error.what();
        }
        if (problem.empty() || found_.contains({where(site_, rule), "service-store-missing"})) return;
        report(name,
               {"service-option-unknown", &rule, "the module skips a part of this line: " + problem,
                Severity::warning},
               "Correct the line. pam_crooked(8) lists the options.");
    }

    void audit_options(Group group, std::vector<Use> uses) {
        const auto is_part = [&](const Use& use) { return is_included(use.service, group); };
        if (!std::ranges::all_of(uses, is_part)) std::erase_if(uses, is_part);
        if (const auto advice = advise_options(files_, group, uses)) {
            const Edits edits = respelling(*advice->finding.rule, advice->line);
            for (const Use& use : uses) propose_our_lines(report(use.service, advice->finding), edits);
        }
    }

    const Site& site_;
    PamFiles& files_;
    std::vector<StackName> whole_stacks_;
    std::map<std::string, PamService> services_;
    using Key = std::pair<std::string, std::string>;
    std::map<Key, std::optional<std::string>> causes_;  // by service and module
    std::map<Key, StackFinding> found_;                 // by line and kind
    std::size_t protected_ = 0;
};

}  // namespace

Findings StackAudit::errors() const {
    Findings errors;
    for (const StackFinding& entry : findings) {
        if (entry.finding.severity == Severity::error) errors.push_back(entry.finding);
    }
    return errors;
}

StackAudit audit_stacks(PamFiles files) {
    return ServiceAudit(files).run();
}

std::size_t audit_services(const Site& site, Findings& findings) {
    try {
        const StackAudit audit = audit_stacks(PamFiles(site));
        for (const StackFinding& entry : audit.findings) findings.push_back(entry.finding);
        return audit.services;
    } catch (const Error& error) {
        if (error.fault() != Fault::damaged) throw;
        findings.push_back({"service-unreadable", site.etc("pam.d"), error.what(), "", Severity::error,
                            "Correct that file."});
        return 0;
    }
}

}  // namespace crooked::tool
