// This check finds out whether libpam loads our module. With module_unknown=ignore a failure is silent until
// a hash is retired.
#pragma once

#include <sys/types.h>

#include "host/stack/pam_config.h"

namespace crooked {

// Returns why `module`, as a rule of the service spells it, does not load, or nothing if it does. On this
// host the real libpam is asked. A tree's code is never run, so there the files are examined.
std::optional<std::string> why_not_loaded(const PamFiles& files, const std::string& name,
                                          const PamService& service, const std::string& module);

// Returns the first folder on the way to a file that not every user may enter, or else the file if its mode
// lacks `needed`.
std::optional<std::string> find_closed_part(const Site& site, const std::string& file, mode_t needed);

}  // namespace crooked
