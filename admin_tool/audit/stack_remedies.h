// Shell commands that change PAM files, with regard for whatever else writes them.
#pragma once

#include "audit/findings.h"
#include "stack_advice/edits.h"

namespace crooked::tool {

// A vendor's file is copied to /etc/pam.d first.
std::string edit_command(PamFiles& files, const Edits& edits);

// The same for edits that add our line, which may be left to pam-auth-update or to --enable.
std::string insert_command(PamFiles& files, const Edits& edits);

std::string strip_returns_command(const Site& site, const std::vector<std::string>& files);

// A line of ours that authselect will drop when it next writes its files, or a profile of ours whose base has
// changed.
std::optional<Finding> authselect_finding(PamFiles& files);

}  // namespace crooked::tool
