// These functions explain why a PAM stack lets nobody in. The cause may be the administrator's wish, a broken
// line, or our own line.
#pragma once

#include "pam_edit/judge.h"

namespace crooked::tool {

// Returns why a stack that refuses everyone does so, at the line that is at fault. Returns nothing if the
// stack was closed on purpose, as by "required pam_deny.so", and so refused everyone before our line was
// added.
std::optional<Flaw> explain_refusal(PamFiles& files, const PamStack& stack);

// Returns how much a broken line matters to us, given that nobody gets past it. It is an error in a file that
// has our line or that other services depend on. Anywhere else it was as broken before us, and protecting the
// host does not make it worse, so it is only a note.
Severity severity_of_broken_line(PamFiles& files, const PamRule& rule);

[[nodiscard]] bool names_our_module(PamFiles& files, const std::string& file);

}  // namespace crooked::tool
