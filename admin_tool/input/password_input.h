// These functions get one password from the user, and check the quality of a new one.
#pragma once

#include "cli/options.h"

namespace crooked::tool {

// Reads from standard input with --stdin, and otherwise from the terminal. Refuses what cannot be a password.
Secret read_password(const Options& options);
// Does the same, but asks twice on a terminal, and warns of a weak password or refuses it.
Secret read_new_password(const Options& options, const std::string& user);

// Returns a warning if the password starts or ends with a space, and otherwise no text.
std::string space_warning(const Secret& password);

}  // namespace crooked::tool
