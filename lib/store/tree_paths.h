// This file resolves paths inside a tree, which holds the files of a system that is not running. Logins do
// not use it.
#pragma once

#include <string>
#include <string_view>

namespace crooked {

// Returns where `path` would lead a process whose root directory is `root`. The result starts with `root` and
// passes through no link below it; what it names need not exist. The tree must not be changing meanwhile.
std::string resolve_in_tree(const std::string& root, std::string_view path);

}  // namespace crooked
