// A severity says how much a finding of --check matters.
#pragma once

#include <array>
#include <string_view>

namespace crooked::tool {

enum class Severity {
    note,     // it ends by itself
    warning,  // a weaker state that an administrator can end
    error,    // someone can get in, or cannot
};

constexpr std::array<std::string_view, 3> severity_names{"note", "warning", "error"};

constexpr std::string_view name_of(Severity severity) {
    return severity_names.at(static_cast<std::size_t>(severity));
}

}  // namespace crooked::tool
