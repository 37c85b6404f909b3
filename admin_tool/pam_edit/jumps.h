// This file keeps each jump in a PAM stack on its target when lines are added or removed. A jump is written
// as a number of rules to skip, so every edit between it and its target must change that number.
#pragma once

#include "host/stack/pam_walk.h"
#include "pam_edit/edits.h"
#include "pam_edit/service_list.h"

namespace crooked::tool {

// A Listing lays out an edited stack as an assembler would. The editor adds the lines in order and places a
// label wherever a jump may land, and the listing then gives each jump its length. A label is the index of
// the rule that it stands for.
class Listing {
  public:
    // Puts the label on the next line that is added, unless it has been placed already.
    void place_label(std::size_t label) { labels_.try_emplace(label, depths_.size()); }
    // Adds lines that lie in `depth` substacks. Returns the position of the first.
    std::size_t add_lines(int count, int depth);
    // Returns the length of a jump from the line at that position. A label that was never placed stands for
    // the end of the stack, and a jump that overshot goes on overshooting by as much.
    [[nodiscard]] int jump_length(std::size_t from, Landing target) const;

  private:
    std::vector<int> depths_;
    std::map<std::size_t, std::size_t> labels_;
};

// pam-auth-update and authselect do not know that a service may jump into the shared stack, and
// pam-auth-update also resets a jump that the administrator has lengthened. This returns the edits to `after`
// that make each jump land on the rule that it reached in `before`. Jumps in `files_left_alone`, which are
// real paths, are not looked at. Throws, naming the line, if no length will do.
Edits jump_corrections(PamFiles& before, PamFiles& after, const Names& files_left_alone);

}  // namespace crooked::tool
