// The PAM services that a host or an image has.
#pragma once

#include <set>

#include "stack/pam_config.h"

namespace crooked::tool {

using Names = std::set<std::string>;

// Leaves out the files that no program asks libpam for, such as an editor's or a package manager's backups.
Names service_names(const Site& site);

// Returns the services that no other includes. A file that is included may be only a part of a stack.
Names whole_services(PamFiles& files);

}  // namespace crooked::tool
