// ProfileTemplate interprets the template language of authselect's profiles, in which features switch lines
// and words on and off. authselect-profiles(5) describes it.
#pragma once

#include <set>

#include "host/stack/pam_config.h"

namespace crooked::tool {

using Features = std::set<std::string>;

class ProfileTemplate {
  public:
    struct Line {
        std::string source;      // as written, without its newline
        std::string rule;        // the same without the operators that act on the whole line
        std::string conditions;  // those operators, each after a blank
        Features features;       // all that they name
    };

    enum class Fate {
        kept,
        dropped,    // by an operator of its own
        unreached,  // an operator above it has ended the file
    };

    struct Rendered {
        Fate fate = Fate::kept;
        std::string text;
    };

    // `file` is for messages.
    ProfileTemplate(std::string file, std::string_view text);

    [[nodiscard]] const std::string& file() const { return file_; }
    [[nodiscard]] const std::vector<Line>& lines() const { return lines_; }

    // Returns what becomes of each line when these features are selected.
    [[nodiscard]] std::vector<Rendered> render_lines(Features features) const;
    // Returns the text that authselect generates, without its heading.
    [[nodiscard]] std::string render(const Features& features) const;

  private:
    std::string file_;
    std::vector<Line> lines_;
};

// Returns the template with our line above each pam_unix line of the auth and password groups, and with the
// jumps corrected. Where a jump or an option of ours depends on a feature, the line is written once for each
// case.
std::string with_our_lines(PamFiles files, const ProfileTemplate& original);

}  // namespace crooked::tool
