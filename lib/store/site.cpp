// This file tells the system store from a named one, and builds the paths of a site's files on the running
// host or inside a tree.

#include "store/site.h"

#include "base/error.h"
#include "base/file.h"
#include "protocol/module_options.h"
#include "store/tree_paths.h"

namespace crooked {
namespace {

// With "/" or "/." after it, a link would be followed in spite of O_NOFOLLOW.
std::string_view without_tail(std::string_view path) {
    while (path.ends_with('/') || path.ends_with("/.")) path.remove_suffix(1);
    return path;
}

}  // namespace

Site Site::system(std::string_view root) {
    Site site;
    site.root_ = without_tail(root);
    site.store_ = site.entry("/etc/crooked");
    site.system_ = true;
    if (!site.root_.empty() && !Directory::open(site.path("/etc"))) {
        fail(Fault::damaged, site.root_, "/etc is missing; name the top of a system tree");
    }
    return site;
}

Site Site::at(std::string_view directory) {
    Site site;
    site.store_ = without_tail(directory);
    if (site.store_.empty()) {
        fail(Fault::refused, "a store needs a directory of its own; give a path that is neither empty nor /");
    }
    return protocol::leads_to_system_store(site.store_.c_str(), protocol::identify) ? system() : site;
}

Site Site::with(std::shared_ptr<const Cells> cells) const {
    Site site = *this;
    site.cells_ = std::move(cells);
    return site;
}

std::string Site::path(std::string_view on_host) const {
    return root_.empty() ? std::string(on_host) : resolve_in_tree(root_, on_host);
}

std::string Site::entry(std::string_view on_host) const {
    const std::size_t last = std::min(on_host.rfind('/'), on_host.size());
    if (on_host.ends_with("/..") || last + 1 >= on_host.size()) return path(on_host);
    return concat(path(on_host.substr(0, last)), on_host.substr(last));
}

std::string Site::in_store(std::string_view name) const {
    return root_.empty() ? concat(store_, "/", name) : entry(concat("/etc/crooked/", name));
}

bool Site::has(std::string_view name) const {
    return path_exists(in_store(name));
}

Policy Site::policy(std::string_view method, std::optional<std::uint32_t> cost) const {
    constexpr std::size_t login_defs_limit = 1U << 20U;
    const SystemFile login_defs(etc("login.defs"));
    // Hardened hosts hide login.defs from daemons, so an unreadable file counts as empty.
    return {cells_, method, cost, login_defs.is_closed() ? "" : login_defs.read(login_defs_limit).reveal()};
}

}  // namespace crooked
