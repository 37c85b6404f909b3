// This file declares the steps that several commands share.
#pragma once

#include "audit/findings.h"
#include "change/obstacles.h"
#include "cli/options.h"
#include "login/snapshot.h"

namespace crooked::tool {

// The start and the end of a command (steps.cpp)

// Throws, with a remedy, if such a change is bound to fail. A dry run and a real one both call this before
// anything is written, so they end alike.
void require_changeable(const Site& site, Writes writes);

// Throws "only root can" and the deed, unless this process is root or the site is a tree.
void require_root(const Site& site, std::string_view deed);

// Ends a command whose JSON says only whether it has changed anything, or in a dry run would.
Exit finish(const Options& options, bool changed);

// Returns a hint such as "; did you mean alice?", or no text for a name that the site knows, or that is near
// no other.
std::string name_hint(Snapshot& snapshot, std::string_view name);

[[noreturn]] void refuse_not_enrolled(const Site& site, std::string_view name);

// Creating and repairing a store (init.cpp)

[[nodiscard]] bool lacks_directory(const Site& site);

// Returns whether the store or its spare lacks something that the other has.
[[nodiscard]] bool needs_spare_update(const Site& site);

// Creates the store and draws R, unless that has been done. A store that was lost is restored from its spare.
void make_ready(const Options& options, const Site& site);
// This also brings the spare of a store that is there up to date.
void make_ready_with_spare(const Options& options, const Site& site);

// Releases before 0.4 kept each system account's record in a file, and only a bare marker in shadow. --init
// and --protect move such records into shadow, which needs no password.
//
// Returns the accounts that have a bare marker, and a record and a line in shadow for it to move to.
std::vector<std::string> movable_accounts(Snapshot& snapshot);

// Moves those accounts' records with one rename of shadow, and returns their names.
std::vector<std::string> move_records_into_shadow(const Site& site);

// Findings as text (check.cpp)

// Returns a paragraph for each kind, with the most severe first. Each paragraph starts with an empty line.
std::vector<std::string> paragraphs_of(const Findings& findings, Severity least);

// Says how many imported passwords still trust crypt, and what a backup must hold.
std::string state_of_trust(const Site& site, std::size_t imported);

// Returns a summary such as "1 error, 2 notes".
std::string count_by_severity(const Findings& findings);

}  // namespace crooked::tool
