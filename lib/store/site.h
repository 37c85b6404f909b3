// Where a store is, and whether it serves the system's accounts.
#pragma once

#include "cells/cells.h"
#include "hash/policy.h"

namespace crooked {

class CROOKED_PRIVATE Site {
  public:
    // /etc/crooked and the account files, of this host or of the tree at `root`.
    static Site system(std::string_view root = {});
    // A named store. Any path to /etc/crooked gives the system store.
    static Site at(std::string_view directory);

    // The same site, hashing in these cells. Otherwise a site has its own, which are required and log
    // nothing.
    [[nodiscard]] Site with(std::shared_ptr<const Cells> cells) const;
    // Shared by the site's copies, and ended with the last of them.
    [[nodiscard]] const Cells& libraries() const { return *cells_; }

    [[nodiscard]] bool is_system() const { return system_; }
    [[nodiscard]] const std::string& store() const { return store_; }
    [[nodiscard]] const std::string& root() const { return root_; }

    // What to open for an absolute path as the site's host spells it. Under a root, links and ".." are
    // resolved inside it. Append nothing to the result: that part would be resolved on this machine.
    [[nodiscard]] std::string path(std::string_view on_host) const;
    // The same with the last part left alone, for lstat, readlink, unlink and O_NOFOLLOW.
    [[nodiscard]] std::string entry(std::string_view on_host) const;
    [[nodiscard]] std::string etc(std::string_view name) const { return path(concat("/etc/", name)); }
    // The entry of a name such as "users/ann".
    [[nodiscard]] std::string in_store(std::string_view name) const;

    // True once the store has a current R.
    [[nodiscard]] bool is_ready() const;
    [[nodiscard]] Policy policy(std::string_view method, std::optional<std::uint32_t> cost) const;

  private:
    Site() = default;

    std::string store_;
    std::string root_;
    bool system_ = false;
    std::shared_ptr<const Cells> cells_ = std::make_shared<Cells>(Isolation::required);
};

}  // namespace crooked
