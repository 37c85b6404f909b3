// These functions build shell commands that change PAM files. They take account of any other program that
// writes those files.
#pragma once

#include "audit/findings.h"
#include "pam_edit/edits.h"

namespace crooked::tool {

// Returns a command that makes the edits. It copies a vendor's file to /etc/pam.d first.
std::string edit_command(PamFiles& files, const Edits& edits);

// Does the same for edits that add our line, but uses pam-auth-update or --enable where they own the file.
std::string insert_command(PamFiles& files, const Edits& edits);

std::string strip_returns_command(const Site& site, const std::vector<std::string>& files);

// Reports a line of ours that authselect will drop when it next writes its files, or a profile of ours whose
// base has changed.
std::optional<Finding> authselect_finding(PamFiles& files);

}  // namespace crooked::tool
