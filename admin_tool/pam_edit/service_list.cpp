// This file lists the services in the PAM directories, and finds the stacks that no other service includes.

#include "pam_edit/service_list.h"

#include <algorithm>

#include "base/error.h"
#include "host/tree_files.h"

namespace crooked::tool {
namespace {

// This is the one rule for the files in a PAM directory that are no service. libpam looks for a service in
// lower case, and no program calls itself by the name of a backup.
bool is_backup(std::string_view name) {
    if (name != to_lower(name) || name.ends_with('~')) return true;
    // Whatever follows the name of a shared stack and a dot, such as a date, makes a copy of it.
    std::string_view rest = name;
    const std::string_view stem = take_until(rest, '.');
    if (!rest.empty() && (stem.starts_with("common-") || stem.ends_with("-auth"))) return true;
    constexpr std::array starts{"bak", "backup", "old", "orig", "save", "pam-", "dpkg-", "rpm", "ucf-"};
    while (!rest.empty()) {
        const std::string_view part = take_until(rest, '.');
        if (std::ranges::any_of(starts, [&](const char* start) { return part.starts_with(start); })) {
            return true;
        }
    }
    return false;
}

// Every host with SSSD has this service, which runs pam_unix alone. SSSD starts it only for a domain that
// names it as its proxy_pam_target.
constexpr std::string_view sssd_proxy_service = "sssd-shadowutils";

bool sssd_uses_proxy_service(const Site& site) {
    try {
        std::string settings = read_in_tree(site, "/etc/sssd/sssd.conf").value_or("");
        for (const std::string& name : names_in_tree(site, "/etc/sssd/conf.d")) {
            settings += read_in_tree(site, "/etc/sssd/conf.d/" + name).value_or("");
        }
        return settings.find(sssd_proxy_service) != std::string::npos;
    } catch (const Error& error) {
        if (error.fault() != Fault::denied) throw;
        return true;
    }
}

}  // namespace

Names service_names(const PamFiles& files) {
    const Site& site = files.site();
    Names names;
    for (const std::string& directory : files.libpam().service_directories) {
        for (const std::string& name : names_in_tree(site, directory)) {
            if (is_backup(name)) continue;
            if (name == sssd_proxy_service && !sssd_uses_proxy_service(site)) continue;
            if (S_ISREG(mode_in_tree(site, concat(directory, "/", name)))) names.insert(name);
        }
    }
    return names;
}

PamStack rules_with_named_store(PamFiles& files) {
    PamStack rules;
    for (const std::string& name : service_names(files)) {
        for (const auto& [group, stack] : files.read(name).rules) {
            for (const PamRule& rule : stack) {
                if (is_crooked_rule(rule) && !is_system_rule(rule)) rules.push_back(rule);
            }
        }
    }
    return rules;
}

std::vector<StackName> whole_stacks(PamFiles& files) {
    std::map<std::string, PamService> services;
    std::set<std::pair<std::string, std::optional<Group>>> included;
    for (const std::string& name : service_names(files)) {
        const PamService& service = services[name] = files.read(name);
        for (const PamInclude& include : service.includes) included.emplace(include.file, include.group);
    }
    std::vector<StackName> stacks;
    for (const auto& [name, service] : services) {
        if (included.contains({service.file, std::nullopt})) continue;
        for (const auto& [group, stack] : service.rules) {
            if (!included.contains({service.file, group})) stacks.push_back({name, group});
        }
    }
    return stacks;
}

}  // namespace crooked::tool
