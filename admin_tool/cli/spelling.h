// The spell checker guesses what a mistyped word was meant to be.
#pragma once

#include <string>
#include <string_view>

namespace crooked::tool {

class SpellChecker {
  public:
    explicit SpellChecker(std::string_view typed);

    void consider(std::string_view candidate);
    // Returns "; did you mean PREFIXword?" for the nearest candidate, or nothing if none was near.
    [[nodiscard]] std::string hint(std::string_view prefix = {}) const;

  private:
    std::string typed_;
    std::size_t too_far_;
    std::string nearest_;
};

}  // namespace crooked::tool
