// A Walk models one pass of libpam through a stack, rule by rule.
#pragma once

#include <compare>

#include "host/stack/pam_config.h"

namespace crooked {

// Where the jump of the rule at `from` lands. A substack counts as one rule, and no jump leaves one.
struct Landing {
    std::size_t index;
    int lacking;  // how far it overshoots, which fails the stack
};
Landing landing(const PamStack& stack, std::size_t from, int jump);

class Walk {
  public:
    explicit Walk(const PamStack& stack);

    // Returns the rule that is to run, or null at the end.
    [[nodiscard]] const PamRule* rule() const;
    [[nodiscard]] std::size_t index() const { return next_; }
    // Returns the fixed result of a rule that is malformed or whose module is missing.
    [[nodiscard]] std::optional<int> forced_result() const;

    void take(int code);
    void pass_over();
    // Takes a step of pam_setcred, for which libpam chooses the action by `frozen`, the result that the same
    // rule gave in pam_authenticate.
    void replay(int code, int frozen, Lineage lineage);

    // Returns the result that libpam gives the program at the end.
    [[nodiscard]] int verdict() const;

    // Two walks are equivalent if they differ only in which error they will report.
    std::weak_ordering operator<=>(const Walk& other) const;

  private:
    struct Tally {
        enum class Mood { undecided, good, bad } mood = Mood::undecided;
        int status = result::perm_denied;

        std::weak_ordering operator<=>(const Tally& other) const;
    };

    void count(int code, int frozen);
    void act(int code, int frozen);
    void settle();

    const PamStack* stack_;
    std::size_t next_ = 0;
    Tally tally_;
    std::vector<Tally> entered_;  // the tally at the start of each substack that the walk is in
};

}  // namespace crooked
