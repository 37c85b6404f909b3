// Reading a PAM configuration as libpam does, without loading it.
#pragma once

#include <map>
#include <vector>

#include "store/site.h"

namespace crooked {

struct PamRule {
    std::string type;     // "auth", "password", …; empty for @include, which serves them all
    std::string control;  // "include" or "substack" if `module` names a file; otherwise empty
    std::map<std::string, std::string> actions;  // "success" → "ok", "default" → "bad", …
    std::string module;
    std::vector<std::string> arguments;
    std::string where;  // file:line
    int depth = 0;      // how many substacks it lies in
};

using PamStack = std::vector<PamRule>;

// A malformed line becomes a rule that always fails, as in libpam.
PamStack parse_pam_config(std::string_view text, const std::string& path);

// The directories that hold services, in the order that libpam tries them.
CROOKED_PRIVATE std::vector<std::string> pam_directories(const Site& site);

// The rules of one type with includes expanded; nothing if the service has no file.
CROOKED_PRIVATE std::optional<PamStack> load_pam_stack(const Site& site, const std::string& service,
                                                       std::string_view type);

}  // namespace crooked
