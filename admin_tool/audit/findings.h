// A finding is one problem that --check reports. This file also builds the commands that serve as remedies.
#pragma once

#include <string>
#include <vector>

#include "audit/survey.h"
#include "cli/finding_kinds.h"

namespace crooked::tool {

struct Finding {
    FindingKind kind;
    std::string subject;
    std::string problem;
    // The remedy is one line of sh. Pasted as it is, it clears the finding and unlocks no account. It is
    // empty where only a person can decide, and then `advice` says what to do.
    std::string remedy;
    Severity severity = Severity::error;
    std::string advice = {};  // prose that goes with the remedy
    // When findings that share this command are shown together, it is printed in place of their own remedies.
    std::string remedy_for_all = {};
    // The finding ends at the user's next login. The text then leaves the remedy out, because it would
    // replace a password that the user can keep. The JSON still has it.
    bool needs_no_action = false;
    std::string program = {};  // for a reader of shadow, the name by which the administrator can accept it
    std::string file = {};     // if the subject is FILE:LINE or FILE, that file, for programs to compare
};

using Findings = std::vector<Finding>;

inline Findings errors_among(Findings findings) {
    std::erase_if(findings, [](const Finding& finding) { return finding.severity != Severity::error; });
    return findings;
}

// --init moves the records of bare markers into shadow, where the modules of 0.1 and 0.2 cannot read them.
constexpr std::string_view restart_before_init =
    "If the host has run crooked 0.1 or 0.2 since it started, first restart the long-running programs that "
    "use PAM.";

// Returns how many PAM services run the module.
std::size_t audit_services(const Site& site, Findings& findings);

// Returns a crooked-passwd command for this site, quoted so that it can be pasted into a shell.
std::string command(const Site& site, std::string_view action, std::string_view user = {});
// Returns the command as it must be run in a store. Its owner could lead a command of root's to other files.
std::string in_store_command(std::string_view command);
// Returns the command that gives these options to the mount that holds the path.
std::string remount_command(std::string_view options, std::string_view path);
// Quotes the text as one shell word that a terminal shows unchanged, whatever bytes it holds.
std::string shell_word(std::string_view text);

}  // namespace crooked::tool
