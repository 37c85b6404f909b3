// This file represents edits to PAM files. An edit replaces the line of one rule, and nothing here writes a
// file: a PlanRun does that.
#pragma once

#include <functional>

#include "host/stack/pam_config.h"

namespace crooked::tool {

// A rule's line as it is written, with some of its words changed.
class Spelling {
  public:
    explicit Spelling(PamLine line) : line_(std::move(line)) {}

    void set_control(std::string_view control) { set(1, control); }
    void set_module(std::string_view module) { set(2, module); }
    // Gives each jump of the control a new length. One of length 0 becomes "ignore".
    void change_jumps(const std::function<int(int)>& new_length);
    // Takes the place of any argument with the same key.
    void set_argument(std::string_view argument);
    void remove_argument(std::string_view key);

    [[nodiscard]] std::string text() const;

  private:
    void set(std::size_t word, std::string_view text);

    PamLine line_;
};

// The lines that take the place of one rule's; none, to remove it.
struct Edit {
    PamRule rule;
    std::vector<std::string> lines;

    [[nodiscard]] bool changes_line() const { return lines != std::vector{Spelling(rule.line).text()}; }
    [[nodiscard]] std::string replacement() const;
};

// A Place identifies a line by its file's real path and its offset, whichever services include it.
using Place = std::pair<std::string, std::size_t>;
Place place_of(const Site& site, const PamRule& rule);

// Each line has at most one edit, although many services may include it.
using Edits = std::map<Place, Edit>;

// Throws if another service has asked for a different edit of that line, which only a jump can cause.
void add_edit(const Site& site, const Edit& edit, Edits& edits);
// Drops the edits that would keep their line as it is.
void keep_changes(Edits& edits);

// Throws the refusal for a rule that we cannot edit safely.
[[noreturn]] void refuse_edit(const Site& site, const PamRule& rule, std::string_view reason);

// The texts of files, by their paths inside the tree.
using Texts = std::map<std::string, std::string>;

// Returns the new text of each file that the edits touch.
Texts edited_texts(PamFiles& files, const Edits& edits);
// Returns the files as they would be with these texts.
PamFiles with_texts(PamFiles files, const Texts& texts);

// Describes the edits in words, for someone who would rather use an editor.
std::string describe(const Site& site, const Edits& edits);

}  // namespace crooked::tool
