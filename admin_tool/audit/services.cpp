// This audit checks that each PAM service treats an enrolled account as it treated that account before.
#include "audit/services.h"

#include <algorithm>
#include <set>

#include "audit/stack_remedies.h"
#include "base/error.h"
#include "host/stack/module_loading.h"
#include "host/stack/pam_flow.h"
#include "host/stack/root_files.h"
#include "pam_edit/advice.h"
#include "pam_edit/defects.h"
#include "pam_edit/judge.h"
#include "pam_edit/unix_options.h"

namespace crooked::tool {
namespace {

bool checks_passwords(const PamRule& rule) {
    return is_unix_rule(rule) || is_crooked_rule(rule);
}

bool has_carriage_return(const PamRule& rule) {
    const auto has_one = [](const PamWord& word) { return word.text.ends_with('\r'); };
    return std::any_of(rule.line.words.begin(), rule.line.words.end(), has_one);
}

class ServiceAudit {
  public:
    explicit ServiceAudit(PamFiles& files)
        : site_(files.site()), files_(files), whole_stacks_(whole_stacks(files)) {}

    std::size_t run(Findings& findings) {
        for (const std::string& name : service_names(site_)) read(name);
        for (const Group group : {Group::auth, Group::password, Group::account}) audit(group);
        for (const auto& [key, entry] : found_) {
            findings.push_back(entry.finding);
            std::string services;
            for (const std::string& name : entry.services) {
                services += concat(services.empty() ? "" : ", ", name);
            }
            findings.back().problem += concat(" (services: ", services, ")");
        }
        if (auto finding = authselect_finding(files_)) findings.push_back(std::move(*finding));
        const auto matters = [](const auto& found) {
            return found.second.finding.severity != Severity::note;
        };
        if (protected_ == 0 && std::ranges::none_of(found_, matters)) {
            findings.push_back(
                {"service-unprotected", site_.etc("pam.d"), "no service runs pam_crooked", "",
                 Severity::error,
                 "Run crooked-passwd --enable, or add the lines in pam_crooked(8) to the shared stack."});
        }
        return protected_;
    }

  private:
    // Many services include one file, so a fault is reported once, at its line, with the services that it
    // reaches.
    struct Entry {
        Finding finding;
        Names services;
    };

    // Records the flaw. Returns its finding if that is new and so still lacks a remedy, and otherwise null.
    Finding* report(const std::string& service, const Flaw& flaw) {
        const std::string subject = where(site_, *flaw.rule);
        const auto [entry, is_new] = found_.try_emplace(
            {subject, flaw.kind}, Entry{{flaw.kind, subject, flaw.problem, "", flaw.severity}, {}});
        entry->second.services.insert(service);
        return is_new ? &entry->second.finding : nullptr;
    }

    void propose(Finding* finding, const Edits& edits) {
        if (finding == nullptr) return;
        finding->advice = describe(site_, edits);
        finding->remedy = insert_command(files_, edits);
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
        if (Finding* finding = report(name, {"service-unreadable", &rule, problem, severity})) {
            finding->advice = "Correct that line.";
        }
    }

    bool report_returns(const std::string& name, const PamStack& stack, const std::string& kind) {
        std::vector<std::string> files;
        for (const PamRule& rule : stack) {
            if (has_carriage_return(rule) && std::count(files.begin(), files.end(), rule.file) == 0) {
                files.push_back(rule.file);
            }
        }
        if (files.empty()) return false;
        const PamRule* rule = first_rule(stack, has_carriage_return);
        if (Finding* finding =
                report(name, {kind, rule, "libpam takes the carriage return for a part of the last word"})) {
            finding->remedy = strip_returns_command(site_, files);
        }
        return true;
    }

    bool report_not_loaded(const std::string& name, const PamRule& rule) {
        auto known = causes_.find({name, rule.module});
        if (known == causes_.end()) {
            known = causes_
                        .emplace(std::pair(name, rule.module),
                                 why_not_loaded(files_, name, services_.at(name), rule.module))
                        .first;
        }
        const std::optional<std::string>& cause = known->second;
        if (!cause) return false;
        Finding* finding =
            report(name, {"service-not-loaded", &rule, "libpam does not load pam_crooked: " + *cause});
        const std::string plain = "pam_crooked.so";
        const bool plain_is_there = files_.module_file(plain) || files_.libpam().module_directories.empty();
        if (rule.module != plain && plain_is_there) {
            Spelling line(rule.line);
            line.set_module(plain);
            if (finding == nullptr) return true;
            const Edits edits{{rule.file, rule.line, {line.text()}}};
            finding->advice = describe(site_, edits);
            finding->remedy = edit_command(files_, edits);
        } else if (finding != nullptr) {
            finding->advice = "Install the crooked package again, with the libraries that it needs.";
        }
        return true;
    }

    void report_refusal(const std::string& name, const PamStack& stack) {
        const auto flaw = explain_refusal(files_, stack);
        if (Finding* finding = flaw ? report(name, *flaw) : nullptr) {
            finding->advice = "Correct the stack, or remove the service.";
        }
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
            report_returns(
                name, stack,
                first_rule(stack, cuts_our_name) != nullptr ? "service-not-loaded" : "service-unreadable")) {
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
        if (!is_included(name, group)) report_refusal(name, stack);
        return false;
    }

    // A stack that another service includes may be only a part of a stack, so it is judged with that service.
    [[nodiscard]] bool is_included(const std::string& name, Group group) const {
        return std::ranges::count(whole_stacks_, StackName{name, group}) == 0;
    }

    void audit(Group group) {
        Stacks stacks;
        std::map<std::string, Flaw> flaws;
        Names flawed;
        Names sound;
        for (auto& [name, service] : services_) {
            const PamStack& stack = stacks[name] = service.rules[group];
            if (!works(name, group, stack) || group == Group::account) continue;
            if (group == Group::auth && admits_enrolled(stack)) ++protected_;
            const auto flaw = judge(site_, group, stack);
            (flaw ? flawed : sound).insert(name);
            if (flaw) flaws.emplace(name, *flaw);
        }
        // A remedy may rewrite these lines, and a second remedy would then not find them.
        Names flawed_lines;
        for (const auto& [name, flaw] : flaws) {
            for (const PamRule& rule : stacks.at(name)) flawed_lines.insert(where(site_, rule));
            Finding* finding = report(name, flaw);
            if (finding == nullptr) continue;
            finding->advice =
                "crooked found no lines that suit every service that shares this file. Write them by hand, "
                "as pam_crooked(8) describes.";
            if (const auto edits = advise(files_, group, stacks, flawed, name)) propose(finding, *edits);
        }
        std::map<std::string, std::vector<Use>> uses;
        for (const std::string& name : sound) {
            for (const PamRule& rule : stacks.at(name)) {
                if (is_crooked_rule(rule) && !is_system_rule(rule)) audit_store(name, rule);
                if (is_crooked_rule(rule)) audit_words(name, rule);
                if (is_system_rule(rule) && !flawed_lines.contains(where(site_, rule))) {
                    uses[where(site_, rule)].push_back({name, &stacks.at(name), &rule});
                }
            }
        }
        for (auto& [line, list] : uses) audit_options(group, std::move(list));
    }

    void audit_store(const std::string& name, const PamRule& rule) {
        const std::string store = options_of(rule).store;
        try {
            if (store.starts_with('/') && mode_in_root(site_, store + "/current") != 0) return;
        } catch (const Error& error) {
            if (error.fault() != Fault::denied) throw;
            return;
        }
        Finding* finding =
            report(name, {"service-store-missing", &rule, concat("store=", store, " names no store")});
        if (finding == nullptr) return;
        finding->advice = "Write store=PATH with an absolute path, and with no blank around the sign.";
        if (!store.starts_with('/')) return;
        std::string real = real_path(site_, store);
        while (real.ends_with('/')) real.pop_back();
        finding->advice = "Correct the path, or create the store.";
        finding->remedy = concat("mkdir -p ", shell_word(real.substr(0, real.rfind('/') + 1)),
                                 " && crooked-passwd --store ", shell_word(real), " --init");
    }

    // The module logs these and goes on, so a mistyped isolation=required would leave the default in force.
    void audit_words(const std::string& name, const PamRule& rule) {
        protocol::ModuleOptions options;
        std::string problem;
        for (const std::string& word : rule.arguments) {
            if (!options.take(word.c_str()) && problem.empty()) problem = concat("it has no option ", word);
        }
        try {
            static_cast<void>(site_.policy(options.method, options.cost));
        } catch (const Error& error) {
            if (error.fault() != Fault::refused) throw;
            problem = error.what();
        }
        if (problem.empty() || found_.contains({where(site_, rule), "service-store-missing"})) return;
        if (Finding* finding =
                report(name, {"service-option-unknown", &rule,
                              "the module skips a part of this line: " + problem, Severity::warning})) {
            finding->advice = "Correct the line. pam_crooked(8) lists the options.";
        }
    }

    void audit_options(Group group, std::vector<Use> uses) {
        const auto is_part = [&](const Use& use) { return is_included(use.service, group); };
        if (!std::all_of(uses.begin(), uses.end(), is_part)) std::erase_if(uses, is_part);
        if (const auto advice = advise_options(files_, group, uses)) {
            for (const Use& use : uses) propose(report(use.service, advice->flaw), {advice->edit});
        }
    }

    const Site& site_;
    PamFiles& files_;
    std::vector<StackName> whole_stacks_;
    std::map<std::string, PamService> services_;
    std::map<std::pair<std::string, std::string>, std::optional<std::string>>
        causes_;                                                  // by service and module
    std::map<std::pair<std::string, std::string>, Entry> found_;  // by line and kind
    std::size_t protected_ = 0;
};

}  // namespace

std::size_t audit_services(PamFiles& files, Findings& findings) {
    return ServiceAudit(files).run(findings);
}

std::size_t audit_services(const Site& site, Findings& findings) {
    try {
        PamFiles files(site, find_libpam(site));
        return audit_services(files, findings);
    } catch (const Error& error) {
        if (error.fault() != Fault::damaged) throw;
        findings.push_back({"service-unreadable", site.etc("pam.d"), error.what(), "", Severity::error,
                            "Correct that file."});
        return 0;
    }
}

}  // namespace crooked::tool
