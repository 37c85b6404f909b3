// A Tree reads configuration by the paths that its host uses. It is a view of host/tree_files.h for
// readers to whom a missing file is the same as an empty one.
#pragma once

#include "host/tree_files.h"

namespace crooked {

class Tree {
  public:
    static constexpr std::size_t size_limit = max_host_file_size;

    explicit Tree(const Site& site) : site_(site) {}

    [[nodiscard]] bool is_running_host() const { return site_.root().empty(); }
    // shown() returns the path for messages, and real() the path with its links resolved inside the tree.
    [[nodiscard]] std::string shown(std::string_view path) const { return site_.entry(path); }
    [[nodiscard]] std::string real(std::string_view path) const { return real_path(site_, path); }

    [[nodiscard]] bool has_file(std::string_view path) const { return S_ISREG(mode_in_tree(site_, path)); }
    [[nodiscard]] std::string text(std::string_view path) const {
        return read_in_tree(site_, path).value_or("");
    }
    [[nodiscard]] std::vector<std::string> names(std::string_view path) const {
        return names_in_tree(site_, path);
    }

  private:
    const Site& site_;
};

}  // namespace crooked
