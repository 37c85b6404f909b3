// This file declares the actions that the tool can be asked to carry out. Each reports on the terminal, and
// throws if something stops it.
#pragma once

#include "cli/options.h"

namespace crooked::tool {

Exit set_password(const Options& options);
Exit verify_password(const Options& options);
Exit set_lock(const Options& options, Lock lock);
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
Exit run_mend(const Options& options);
Exit lock_the_rest(const Options& options);
// This is --package QUESTION, which only the packages' own scripts ask.
Exit answer_package(std::string_view question);

}  // namespace crooked::tool
