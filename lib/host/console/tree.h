// A Tree reads configuration by the paths that its host uses, where that host may be an image.
#pragma once

#include <vector>

#include "store/site.h"

namespace crooked {

class Tree {
  public:
    static constexpr std::size_t size_limit = 16U << 20U;  // text() throws for a larger file

    explicit Tree(const Site& site) : site_(site) {}

    [[nodiscard]] bool is_running_host() const { return site_.root().empty(); }
    // shown() returns the path for messages, and real() the path with its links resolved inside the tree.
    [[nodiscard]] std::string shown(std::string_view path) const { return site_.entry(path); }
    [[nodiscard]] std::string real(std::string_view path) const;

    [[nodiscard]] bool has_file(std::string_view path) const;
    // Returns no text for anything but a regular file, because a masked unit is a link to /dev/null.
    [[nodiscard]] std::string text(std::string_view path) const;
    // Lists a directory in order, without hidden names. Anything but a directory has no names.
    [[nodiscard]] std::vector<std::string> names(std::string_view path) const;

  private:
    const Site& site_;
};

}  // namespace crooked
