// A Site says where a store is, and whether it serves the system's accounts.
#pragma once

#include "cells/cells.h"
#include "hash/policy.h"

namespace crooked {

class CROOKED_PRIVATE Site {
  public:
    // Returns the system store, which is /etc/crooked with the account files, of this host or of the tree at
    // `root`.
    static Site system(std::string_view root = {});
    // Returns the named store in this directory. Any path to /etc/crooked gives the system store.
    static Site at(std::string_view directory);

    // Returns a copy that hashes in these cells. By default a site has cells of its own, with
    // isolation=required and no log.
    [[nodiscard]] Site with(std::shared_ptr<const Cells> cells) const;
    [[nodiscard]] Site with_cells_of(const Site& other) const { return with(other.cells_); }
    // The site's copies share these cells, which end with the last copy.
    [[nodiscard]] const Cells& libraries() const { return *cells_; }

    [[nodiscard]] bool is_system() const { return system_; }
    [[nodiscard]] bool is_this_host() const { return system_ && root_.empty(); }
    [[nodiscard]] const std::string& store() const { return store_; }
    [[nodiscard]] const std::string& root() const { return root_; }

    // Returns the path to open for a file that the site's own system would call `on_host`. Under a root,
    // links and ".." are resolved inside it. Append nothing to the result: that part would be resolved on
    // this machine.
    [[nodiscard]] std::string path(std::string_view on_host) const;
    // This is like path(), but does not resolve the last component. It is for lstat, readlink, unlink and
    // O_NOFOLLOW.
    [[nodiscard]] std::string entry(std::string_view on_host) const;
    [[nodiscard]] std::string etc(std::string_view name) const { return path(concat("/etc/", name)); }
    // Returns entry() for a name inside the store, such as "users/ann".
    [[nodiscard]] std::string in_store(std::string_view name) const;

    // Returns whether the store has this file, whatever is in it. This does not open the store.
    [[nodiscard]] bool has(std::string_view name) const;
    // The flag kept/<uid> tells a login to look for a record although the account has a Unix hash.
    [[nodiscard]] bool has_kept_flag(uid_t uid) const { return has("kept/" + std::to_string(uid)); }
    // Returns true once the store has a current R.
    [[nodiscard]] bool is_ready() const { return has("current"); }
    [[nodiscard]] Policy policy(std::string_view method, std::optional<std::uint32_t> cost) const;

  private:
    Site() = default;

    std::string store_;
    std::string root_;
    bool system_ = false;
    std::shared_ptr<const Cells> cells_ = std::make_shared<Cells>(Isolation::required);
};

}  // namespace crooked
