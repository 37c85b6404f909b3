// This file represents edits to PAM files. Each edit names the text that it replaces, so that it still
// applies when other changes move the lines.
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
    std::string file;  // inside the root
    PamLine line;
    std::vector<std::string> lines;

    [[nodiscard]] std::string replacement() const;
};

using Edits = std::vector<Edit>;

// Collects one edit for each line, although many services may include that line.
class EditsByLine {
  public:
    explicit EditsByLine(const Site& site) : site_(site) {}

    // Returns false if the rule's line already has a different edit.
    [[nodiscard]] bool add(const PamRule& rule, const std::vector<std::string>& lines);
    // Leaves out the edits that would keep their line as it is.
    [[nodiscard]] Edits changes() const;

  private:
    const Site& site_;
    std::map<std::pair<std::string, std::size_t>, Edit> edits_;  // by real path and offset
};

// Throws the refusal for a rule that we cannot edit safely.
[[noreturn]] void refuse_edit(const Site& site, const PamRule& rule, std::string_view reason);

// Returns the files as the edits would leave them.
PamFiles with_edits(PamFiles files, const Edits& edits);

// Returns, for each file, the expressions for `sed -z` that make its edits. Running them again changes
// nothing.
std::map<std::string, std::vector<std::string>> sed_scripts(PamFiles& files, const Edits& edits);

// Describes the edits in words, for someone who would rather use an editor.
std::string describe(const Site& site, const Edits& edits);

}  // namespace crooked::tool
