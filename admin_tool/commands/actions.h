// This file declares the actions that the tool can be asked to carry out. Each reports on the terminal, and
// throws if something stops it.
#pragma once

#include "cli/options.h"

namespace crooked::tool {

using Command = Exit (*)(const Options&);

// Fills in the options, and returns the function that carries them out. It refuses an option that the command
// would ignore. `options.json` is set even if this throws.
Command parse_command_line(int argc, char** argv, Options& options);

// Returns "; did you mean --check?" for a word such as "check" or "chekc", and otherwise nothing.
std::string action_hint(std::string_view word);

Exit set_password(const Options& options);
Exit verify_password(const Options& options);
Exit set_lock(const Options& options);
Exit remove_account(const Options& options);
Exit remove_stale(const Options& options);
Exit show_status(const Options& options);
Exit show_list(const Options& options);
Exit set_batch(const Options& options);
Exit import_hashes(const Options& options);
Exit initialise(const Options& options);
Exit rotate(const Options& options);
Exit run_watchdog(const Options& options);
Exit check(const Options& options);
Exit protect(const Options& options);
Exit unprotect(const Options& options);
Exit enable_module(const Options& options);
Exit disable_module(const Options& options);
Exit show_version(const Options& options);
Exit run_mend(const Options& options);
Exit lock_the_rest(const Options& options);
// Call this after a command, to keep dnf from starting to remove crooked while the host needs it. The rpm's
// script guard-removal decides that, and says why it matters. Nothing happens without the rpm, and a failure
// is only a warning.
void update_dnf_guard(Command action, const Options& options);

// This is --package QUESTION, which only the packages' own scripts ask.
Exit answer_package(std::string_view question);

}  // namespace crooked::tool
