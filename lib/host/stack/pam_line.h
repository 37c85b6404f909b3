// This file splits a PAM file into lines, words and controls in the same way as libpam.
#pragma once

#include <array>

#include "host/stack/libpam.h"

namespace crooked {

struct PamWord {
    std::string text;      // without its brackets
    std::string spelling;  // as written, with the blanks before it
};

struct PamLine {
    std::vector<PamWord> words;
    std::string comment;  // from the "#" on
    int number = 0;
    std::size_t offset = 0;  // of `source` in the file
    std::string source;      // with any continuation lines, and the last newline
};

struct PamLines {
    std::vector<PamLine> lines;
    int unfinished = 0;  // the number of a last line that is continued and never ends
};

PamLines split_pam_file(std::string_view text, Release release);

// A module's results, by libpam's numbers, which are its ABI.
namespace result {
constexpr int success = 0;
constexpr int perm_denied = 6;
constexpr int auth_err = 7;
constexpr int authinfo_unavail = 9;
constexpr int user_unknown = 10;
constexpr int maxtries = 11;
constexpr int new_authtok_reqd = 12;
constexpr int ignore = 25;
constexpr int module_unknown = 28;
constexpr int count = 32;
}  // namespace result

// What a control does with a result. A positive number is a jump.
namespace action {
constexpr int ignore = 0;
constexpr int ok = -1;
constexpr int done = -2;
constexpr int bad = -3;
constexpr int die = -4;
constexpr int reset = -5;
}  // namespace action

class Control {
  public:
    // `text` is a keyword or a list of result=action. As in libpam, one error in it gives every result the
    // action "bad".
    explicit Control(std::string_view text = {});

    [[nodiscard]] int on(int code) const { return actions_.at(static_cast<std::size_t>(code)); }
    bool operator==(const Control&) const = default;

  private:
    std::array<int, result::count> actions_{};
};

}  // namespace crooked
