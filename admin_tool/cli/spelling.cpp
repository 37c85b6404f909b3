// This file finds the candidate that is nearest to a mistyped word, by edit distance.

#include "cli/spelling.h"

#include <algorithm>
#include <numeric>
#include <vector>

#include "base/text.h"

namespace crooked::tool {
namespace {

// Counts the letters that were added, dropped, changed, or swapped with a neighbour.
std::size_t slips_between(std::string_view a, std::string_view b) {
    std::vector<std::size_t> row(b.size() + 1);
    std::iota(row.begin(), row.end(), 0U);
    std::vector<std::size_t> last = row;
    std::vector<std::size_t> before_last = row;
    for (std::size_t i = 1; i <= a.size(); ++i) {
        before_last.swap(last);
        last.swap(row);
        row[0] = i;
        for (std::size_t j = 1; j <= b.size(); ++j) {
            row[j] = std::min({last[j] + 1, row[j - 1] + 1, last[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
                row[j] = std::min(row[j], before_last[j - 2] + 1);
            }
        }
    }
    return row.back();
}

}  // namespace

SpellChecker::SpellChecker(std::string_view typed)
    : typed_(to_lower(typed)), too_far_(std::min<std::size_t>(typed.size() / 3, 2) + 1) {}

void SpellChecker::consider(std::string_view candidate) {
    const auto [shorter, longer] = std::minmax({candidate.size(), typed_.size()});
    if (longer - shorter >= too_far_) return;
    const std::size_t slips = slips_between(typed_, to_lower(candidate));
    if (slips >= too_far_) return;
    too_far_ = slips;
    nearest_ = candidate;
}

std::string SpellChecker::hint(std::string_view prefix) const {
    return nearest_.empty() ? "" : concat("; did you mean ", prefix, nearest_, "?");
}

}  // namespace crooked::tool
