// This file declares the separate audits, which audit/host.h combines. Each adds what it finds to `findings`.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "audit/findings.h"
#include "base/error.h"
#include "cells/cells.h"
#include "change/obstacles.h"

namespace crooked::tool {

// The programs that a login needs (installation.cpp)

struct CellReport {
    bool start = false;  // a cell starts only with its seccomp filter, so this also says that seccomp works
    bool landlock = false;
    std::string user;  // whom they become; empty if they stay the caller
};

// Tests whether cells start, and which parts of their sandbox are in force. It tries this machine's cells,
// even if the site is a tree.
CellReport audit_cells(const Site& site, Findings& findings);

// Returns one line.
std::string describe(const CellReport& report);

struct ServiceReport {
    bool answers = false;
    std::string reason;  // why it does not answer
};

// Asks the service whether it would check a password now. Returns nothing for a tree or a named store,
// which the service does not serve.
std::optional<ServiceReport> audit_service(const Site& site, Findings& findings);

// Returns one line.
std::string describe(const ServiceReport& report);

// Checks that each installed module can start its worker.
void audit_worker(const Site& site, Findings& findings);

// Checks whether crooked-chkpwd can do its work. Screen lockers need it whenever the service does
// not answer.
void audit_helper(const Site& site, const ServiceReport& service, Findings& findings);

// Checks whether SELinux, where a host has it, knows crooked's files (labels.cpp).
void audit_labels(const Site& site, Findings& findings);

// The rescue prompts (console.cpp, initramfs.cpp)

// Reports a rescue console that opens without root's password, or refuses it.
void audit_console(const Site& site, Findings& findings);
// Checks the emergency shell of dracut's initramfs, in the existing images and in the next one that dracut
// will build.
void audit_initramfs(const Site& site, Findings& findings);

// The store (store.cpp)

// Makes and verifies a record in memory, before anyone's password comes to depend on one. It uses the store's
// R if there is one, and writes nothing.
void audit_by_trial(const Site& site, Findings& findings);

// These check the owners and modes of the store's files, its alarms, and its random value R.
void audit_store_modes(const Site& site, Findings& findings);
void audit_alarms(const Site& site, Findings& findings);
void audit_randomness(Snapshot& snapshot, Findings& findings);

// Returns the command that gives everything in the store its right owner and mode, or no text if the store
// belongs to another user.
std::string modes_remedy(const Site& site);

// Returns the finding for a store that cannot be opened, or has no usable R.
Finding damaged_store(const Site& site, const Error& error);

// The origin of R (origin.cpp)
//
// Each random value R has an .origin file, which says when R was drawn, which builds of the hash libraries
// were installed, and that they passed the watchdog. A later build could have a backdoor that was written to
// fit R.

// Returns the file's text for the present time and the libraries that the cells load. The text says that they
// passed the watchdog, so call require_honest_sha512 first.
std::string describe_origin(const Cells& cells);

// Releases before 0.4 never tested the fourth slices, and zeros there would turn C₂ back into C.
bool has_passed_watchdog(std::string_view origin);

// Returns the libraries that the cells load and that are not the builds named in `origin`.
std::vector<std::string> libraries_changed_since(const Cells& cells, std::string_view origin);

// shadow and the spare (shadow_file.cpp)

// Returns a command that removes the obstacle, or no text where only a person can decide.
std::string remedy_for(const Obstacle& obstacle);

// These check that the account files have usable modes and can be replaced, and that each random value R has
// its spare copy.
void audit_shadow_file(const Site& site, Findings& findings);
void audit_spare(const Site& site, Findings& findings);

// The programs that check shadow without PAM, and so refuse enrolled accounts (shadow_readers.cpp)

enum class Enrolment : std::uint8_t {
    as_it_is,       // for --check
    after_protect,  // every account that has a hash will have a marker
};

void audit_shadow_readers(const Site& site, Enrolment enrolment, Findings& findings);

// The accounts (accounts.cpp)

struct Coverage {
    // This counts the accounts that a password opens, or would once they were unlocked or repaired.
    std::size_t passwords = 0;
    std::size_t enrolled = 0;
    std::size_t imported = 0;   // of `enrolled`
    std::size_t depending = 0;  // on the store: those enrolled, and those whose record is lost or damaged
    std::size_t covered = 0;    // of `passwords`: those that only crooked can check
};

// Returns whether pam_unix would have crypt check a password against this field, now or after passwd -u.
[[nodiscard]] bool rests_on_crypt(const Field& field);

// Reports each password that crooked does not protect, and each faulty record.
Coverage audit_accounts(Snapshot& snapshot, Findings& findings);
// Reports only the local accounts that crooked should let in and cannot.
void audit_lost_passwords(Snapshot& snapshot, Findings& findings);

// Accepted findings (ignore_file.cpp)
//
// In /etc/crooked.ignore the administrator accepts findings. A line holds either a kind and a subject, which
// accepts that warning or note, or the names of programs that read shadow and that no enrolled account needs.

constexpr const char* ignore_file = "/etc/crooked.ignore";

struct Ignored {
    std::size_t findings = 0;
    std::vector<std::string> idle_lines;  // the numbers of the lines that accept nothing
};

// Removes the accepted findings from the list.
Ignored drop_ignored(const Site& site, Findings& findings);

}  // namespace crooked::tool
