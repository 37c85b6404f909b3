// This file lists the services in the PAM directories, and finds the stacks that no other service includes.

#include "stack_advice/service_list.h"

#include <algorithm>

#include "base/error.h"
#include "stack/root_files.h"

namespace crooked::tool {
namespace {

bool is_backup(std::string_view name) {
    const auto endings = {"~",         ".bak",       ".orig",     ".pam-old", ".pam-new",
                          ".dpkg-old", ".dpkg-dist", ".dpkg-new", ".rpmnew",  ".rpmsave"};
    return std::ranges::any_of(endings, [&](const char* ending) { return name.ends_with(ending); });
}

// Every host with SSSD has this service, which runs pam_unix alone. SSSD starts it only for a domain that
// names it as its proxy_pam_target.
constexpr std::string_view sssd_proxy_service = "sssd-shadowutils";

bool sssd_uses_proxy_service(const Site& site) {
    try {
        std::string settings = read_in_root(site, "/etc/sssd/sssd.conf").value_or("");
        for (const std::string& name : names_in_root(site, "/etc/sssd/conf.d")) {
            settings += read_in_root(site, "/etc/sssd/conf.d/" + name).value_or("");
        }
        return settings.find(sssd_proxy_service) != std::string::npos;
    } catch (const Error& error) {
        if (error.fault() != Fault::denied) throw;
        return true;
    }
}

}  // namespace

Names service_names(const Site& site) {
    Names names;
    for (const std::string& directory : find_libpam(site).service_directories) {
        for (const std::string& name : names_in_root(site, directory)) {
            // libpam looks for a service in lower case.
            if (is_backup(name) || name != to_lower(name)) continue;
            if (name == sssd_proxy_service && !sssd_uses_proxy_service(site)) continue;
            if (S_ISREG(mode_in_root(site, concat(directory, "/", name)))) names.insert(name);
        }
    }
    return names;
}

std::vector<StackName> whole_stacks(PamFiles& files) {
    std::map<std::string, PamService> services;
    std::set<std::pair<std::string, std::optional<Group>>> included;
    for (const std::string& name : service_names(files.site())) {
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
