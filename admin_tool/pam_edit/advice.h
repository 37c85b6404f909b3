// These functions work out the edits that put our module above pam_unix and keep the meaning of every stack.
#pragma once

#include "pam_edit/edits.h"
#include "pam_edit/service_list.h"

namespace crooked::tool {

// One group's stack for each service.
using Stacks = std::map<std::string, PamStack>;

// Returns the edits that put our line above each pam_unix rule that `file` gives to the stack. No other stack
// is considered, and the result is not judged.
std::vector<Edit> add_our_lines(PamFiles& files, Group group, const PamStack& stack, const std::string& file);

// Returns edits after which the stack of the service `unsound` has no finding, nor has any that was sound.
// Every jump lands where it did, except that one to pam_unix lands on our line. Returns nothing if no such
// edits were found. Unsound stacks that share a line get the same edits.
std::optional<Edits> advise(PamFiles& files, Group group, const Stacks& stacks, const Names& all_unsound,
                            const std::string& unsound);

}  // namespace crooked::tool
