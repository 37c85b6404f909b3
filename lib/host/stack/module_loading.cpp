// This file locates the module that a PAM rule names, and then has crooked-probe load it or, in a tree,
// examines its ELF file.

#include "host/stack/module_loading.h"

#include <algorithm>

#include "base/error.h"
#include "host/shared_object.h"
#include "host/stack/probe_protocol.h"
#include "host/tree_files.h"
#include "process/installed.h"

namespace crooked {
namespace {

// The probe has no privileges, so its libpam may see less of a service than login's does.
bool probe_can_read(const Site& site, const PamService& service) {
    const auto is_public = [&](const std::string& file) { return !find_closed_part(site, file, S_IROTH); };
    // Only some builds of libpam look in the other vendor folders.
    return (service.file.starts_with("/etc/") || service.file.starts_with("/usr/lib/")) &&
           is_public(service.file) && std::ranges::all_of(service.includes, is_public, &PamInclude::file);
}

// Returns crooked-probe's packet. If the probe gives none, it returns one that says `broken` and why.
std::string ask_probe(std::vector<std::string> command) {
    try {
        command.insert(command.begin(), libexec_program("crooked-probe"));
        std::string packet = ask_program(command, std::chrono::seconds(probe::patience_seconds));
        if (packet.front() == probe::loaded || packet.front() == probe::loadable ||
            packet.front() == probe::broken) {
            return packet;
        }
        fail(Fault::system,
             "crooked-probe, which tries to load the module, gave an answer that makes no sense");
    } catch (const Error& error) {
        return probe::broken + std::string(error.what());
    }
}

}  // namespace

std::optional<std::string> find_closed_part(const Site& site, const std::string& file, mode_t needed) {
    const std::string inside = real_path(site, file).substr(site.root().size());
    for (std::size_t end = inside.find('/', 1); end != std::string::npos; end = inside.find('/', end + 1)) {
        if ((mode_in_tree(site, inside.substr(0, end)) & S_IXOTH) == 0) return inside.substr(0, end);
    }
    return (mode_in_tree(site, inside) & needed) == 0 ? std::optional(inside) : std::nullopt;
}

std::optional<std::string> why_not_loaded(const PamFiles& files, const std::string& name,
                                          const PamService& service, const std::string& module) {
    if (module.ends_with('\r')) return "its name ends in a carriage return";
    const Site& site = files.site();
    const bool only_configuration = !site.root().empty() && files.libpam().module_directories.empty();
    if (only_configuration && module.find('/') == std::string::npos) return std::nullopt;

    const auto file = files.module_file(module);
    if (!file) {
        const auto paths = module_paths(files.libpam(), module);
        return concat("there is no file ", paths.empty() ? module : site.root() + paths.front());
    }
    if (!site.root().empty()) return tree_module_problem(site, files.libpam(), *file);

    std::vector<std::string> arguments{name, *file};
    for (const PamInclude& include : service.includes) arguments.push_back(include.file);
    arguments.push_back(service.file);
    const std::string answer = ask_probe(arguments);
    if (answer.front() == probe::broken) {
        // Another module of the service may have ended the probe: pam_fscrypt starts a thread as it is
        // loaded, which the sandbox forbids. So the fault is ours only if our module does not load by itself
        // either.
        const std::string alone = ask_probe({"", *file});
        return alone.front() == probe::broken ? std::optional(alone.substr(1)) : std::nullopt;
    }
    if (answer.front() == probe::loadable && !files.has_supposed() && probe_can_read(site, service)) {
        return concat("pam_start does not load it for ", name);
    }
    return std::nullopt;
}

}  // namespace crooked
