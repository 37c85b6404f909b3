// This file checks that the SELinux policy has crooked's module, and that the store, its spare and the
// programs carry the labels which that module defines.

#include <sys/xattr.h>

#include <array>
#include <filesystem>
#include <set>

#include "audit/parts.h"
#include "change/spare.h"
#include "host/console/tree.h"

namespace crooked::tool {
namespace {

constexpr std::string_view store_type = "crooked_store_t";

// These must agree with packaging/selinux/crooked.cil. Since Fedora 42, rpm puts into /usr/bin what others
// put into /usr/sbin.
constexpr auto program_types = std::to_array<std::pair<const char*, const char*>>({
    {"/usr/bin/crooked-chkpwd", "chkpwd_exec_t"},
    {"/usr/bin/crooked-passwd", "crooked_passwd_exec_t"},
    {"/usr/sbin/crooked-chkpwd", "chkpwd_exec_t"},
    {"/usr/sbin/crooked-passwd", "crooked_passwd_exec_t"},
    {"/usr/libexec/crooked/crooked-cell", "crooked_cell_exec_t"},
    {"/usr/libexec/crooked/crookedd", "crookedd_exec_t"},
    {"/usr/libexec/crooked/crooked-hostcheck", "crooked_cell_exec_t"},
    {"/usr/libexec/crooked/crooked-probe", "crooked_cell_exec_t"},
});

std::string setting(std::string_view config, std::string_view key) {
    std::string value;
    for (std::string_view line : split(config, '\n')) {
        std::string_view name = take_until(line, '=');
        if (take_word(name) == key) value = take_word(line);
    }
    std::erase(value, '"');
    return value;
}

// Returns an empty string for a file that has no label.
std::string type_of(const std::string& path) {
    std::array<char, 4096> context{};
    if (lgetxattr(path.c_str(), "security.selinux", context.data(), context.size() - 1) < 0) return {};
    return std::string(column_of(context.data(), 2));
}

// One finding for the store is enough, since the remedy mends all of it.
bool store_is_labelled(const std::string& store) {
    if (type_of(store) != store_type) return false;
    std::error_code unreadable;  // another part of the audit reports that
    for (std::filesystem::recursive_directory_iterator it(store, unreadable), end; it != end && !unreadable;
         it.increment(unreadable)) {
        const std::string path = it->path();
        if (type_of(path) != store_type && path_exists(path)) return false;
    }
    return true;
}

}  // namespace

void audit_labels(const Site& site, Findings& findings) {
    if (!site.is_system()) return;
    const Tree tree(site);
    const bool is_tree = !tree.is_running_host();
    const std::string config = tree.text("/etc/selinux/config");
    const std::string mode = to_lower(setting(config, "SELINUX"));
    const std::string policy = setting(config, "SELINUXTYPE");
    const std::string in_force = is_tree ? "" : tree.text("/sys/fs/selinux/enforce");
    if (policy.empty() || (mode == "disabled" && in_force.empty())) return;
    const std::string contexts = concat("/etc/selinux/", policy, "/contexts/files/file_contexts");
    if (!tree.has_file(contexts)) return;

    const bool enforcing = in_force == "1" || (is_tree && mode == "enforcing");
    const Severity severity = enforcing ? Severity::error : Severity::warning;
    if (!mentions(tree.text(contexts), store_type)) {
        findings.push_back(
            {"selinux-module", policy,
             "this SELinux policy lacks crooked's module; while it is enforced, logins are refused",
             concat(is_tree ? "chroot " + shell_word(site.root()) + " " : "",
                    "/usr/libexec/crooked/confinement load"),
             severity});
        return;
    }
    // Labels do not matter yet on a host that does not run SELinux, or in a tree that has none: every file
    // is relabelled when SELinux first starts there.
    if (is_tree ? type_of(site.path("/etc")).empty() : in_force.empty()) return;

    const auto report = [&](const std::string& path, std::string_view type) {
        const std::string relabel =
            is_tree ? concat("setfiles -F -r ", shell_word(site.root()), " ", shell_word(site.path(contexts)))
                    : "restorecon -RF";
        findings.push_back(
            {"selinux-label", path,
             concat("is not labelled ", type, " throughout; while SELinux is enforced, logins can fail"),
             concat(relabel, " ", shell_word(path)), severity});
    };
    for (const std::string& store : {site.store(), spare_of(site)}) {
        if (path_exists(store) && !store_is_labelled(store)) report(store, store_type);
    }
    std::set<std::string> seen;  // one path may be a link to the other
    for (const auto& [program, type] : program_types) {
        const std::string path = tree.real(program);
        if (seen.insert(path).second && path_exists(path) && type_of(path) != type) report(path, type);
    }
}

}  // namespace crooked::tool
