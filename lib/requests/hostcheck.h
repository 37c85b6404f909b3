// These are the questions that a login or a password change asks before it retires a Unix hash. They need the
// parsers of PAM stacks and unit files, so a separate program, crooked-hostcheck, answers them. They concern
// this host.
#pragma once

#include "change/console_guard.h"

namespace crooked::hostcheck {

// Each returns the reason why the hash must stay, or no text if it may go. Any failure is such a reason.
std::string stack_obstacle();
std::string console_obstacle();

// This is the ConsoleGuard that logins and password changes give to a Transaction. It only checks.
void guard_console(const Site& site, RootChange change, std::string_view name);

}  // namespace crooked::hostcheck
