// Getting one password from the user, and judging new ones.
#pragma once

#include "cli/options.h"

namespace crooked::tool {

// From standard input with --stdin, and otherwise from the terminal. Refuses what cannot be a password.
Secret read_password(const Options& options);
// The same, but asks twice on a terminal, and warns of a weak password or refuses it.
Secret read_new_password(const Options& options, const std::string& user);

// What is doubtful about a password, without quoting it; empty if nothing is.
std::string space_warning(const Secret& password);

}  // namespace crooked::tool
