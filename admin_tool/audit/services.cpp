// --check: is there a path through a PAM service that goes around the module?
#include <algorithm>
#include <filesystem>
#include <set>

#include "audit/findings.h"
#include "base/error.h"
#include "stack/pam_flow.h"

namespace crooked::tool {
namespace {

constexpr std::string_view control = "[success=N user_unknown=ignore module_unknown=ignore default=bad]";

std::set<std::string> service_names(const Site& site) {
    std::set<std::string> names;
    for (const std::string& directory : pam_directories(site)) {
        if (!path_exists(directory)) continue;
        for (const auto& entry : std::filesystem::directory_iterator(directory)) {
            const std::string name = entry.path().filename();
            const auto backups = {"~",         ".bak",       ".orig",   ".pam-old",
                                  ".dpkg-old", ".dpkg-dist", ".rpmnew", ".rpmsave"};
            const bool is_backup =
                std::any_of(backups.begin(), backups.end(), [&](auto end) { return name.ends_with(end); });
            if (!is_backup && !name.starts_with('.') && !entry.is_directory()) names.insert(name);
        }
    }
    return names;
}

const PamRule* first_rule(const PamStack& stack, bool (*wanted)(const PamRule&)) {
    const auto found = std::find_if(stack.begin(), stack.end(), wanted);
    return found == stack.end() ? nullptr : &*found;
}

bool is_unix_rule(const PamRule& rule) {
    return module_name(rule) == "pam_unix.so";
}

// Many services include one file, so a fault is reported once, at its line, with the services that it
// reaches.
class Faults {
  public:
    void add(const std::string& service, const Finding& finding) {
        auto& [first, services] =
            found_.try_emplace({finding.subject, finding.kind}, finding, "").first->second;
        services += concat(services.empty() ? "" : ", ", service);
    }

    void append_to(Findings& findings) const {
        for (const auto& [key, entry] : found_) {
            findings.push_back(entry.first);
            findings.back().problem += concat(" (services: ", entry.second, ")");
        }
    }

  private:
    std::map<std::pair<std::string, std::string>, std::pair<Finding, std::string>> found_;
};

Finding line_missing(const PamRule& unix_rule, std::string kind, std::string problem) {
    return {std::move(kind), unix_rule.where, std::move(problem),
            concat("put \"", unix_rule.type, " ", control,
                   " pam_crooked.so\" above that line; see pam_crooked(8) for N")};
}

std::optional<Finding> judge_auth(const PamStack& stack) {
    const PamRule* ours = first_rule(stack, is_system_rule);
    const PamRule* unix_rule = first_rule(stack, is_unix_rule);
    const std::string remedy =
        concat("put the line just above pam_unix, with the control ", control, "; see pam_crooked(8) for N");
    if (unix_rule != nullptr && falls_through_to_unix(stack)) {
        if (ours == nullptr) {
            return line_missing(*unix_rule, "service-unprotected", "pam_unix runs without pam_crooked");
        }
        return Finding{
            "service-falls-through", ours->where,
            concat("a password that pam_crooked refuses can fall through to pam_unix at ", unix_rule->where),
            remedy};
    }
    if (ours != nullptr && unix_rule != nullptr && admits_others(stack) && !admits_enrolled(stack)) {
        return Finding{"service-locks-out", ours->where,
                       "an enrolled account is refused with the right password", remedy};
    }
    return std::nullopt;
}

std::optional<Finding> judge_password(const PamStack& stack) {
    const PamRule* ours = first_rule(stack, is_system_rule);
    const PamRule* unix_rule = first_rule(stack, is_unix_rule);
    if (unix_rule == nullptr) return std::nullopt;
    const std::string kind = "password-unprotected";
    if (ours == nullptr) {
        return line_missing(*unix_rule, kind, "a password change here un-enrols the account");
    }
    if (runs_unix_after_success(stack)) {
        return Finding{kind, ours->where,
                       "pam_unix runs after pam_crooked has changed a password, and un-enrols the account",
                       concat("put the line just above pam_unix, with the control ", control)};
    }
    if (std::count(unix_rule->arguments.begin(), unix_rule->arguments.end(), "use_authtok") == 0) {
        return Finding{kind, unix_rule->where,
                       "after a refused change, pam_unix asks again and un-enrols the account",
                       "add use_authtok to that line"};
    }
    return std::nullopt;
}

}  // namespace

std::size_t audit_services(const Site& site, Findings& findings) {
    Faults faults;
    std::size_t protected_services = 0;
    for (const std::string& service : service_names(site)) {
        try {
            // A type that a service lacks comes from "other", which is judged under its own name.
            const PamStack auth = load_pam_stack(site, service, "auth").value_or(PamStack{});
            const PamStack password = load_pam_stack(site, service, "password").value_or(PamStack{});
            if (const auto finding = judge_auth(auth)) faults.add(service, *finding);
            if (const auto finding = judge_password(password)) faults.add(service, *finding);
            if (admits_enrolled(auth)) ++protected_services;
        } catch (const Error& error) {
            if (error.fault() != Fault::damaged) throw;
            findings.push_back({"service-unreadable", service, error.what(), "correct that file"});
        }
    }
    const std::size_t before = findings.size();
    faults.append_to(findings);
    if (protected_services == 0 && findings.size() == before) {
        findings.push_back({"service-unprotected", site.etc("pam.d"), "no service runs pam_crooked",
                            "add the lines in pam_crooked(8) to the shared stack"});
    }
    return protected_services;
}

}  // namespace crooked::tool
