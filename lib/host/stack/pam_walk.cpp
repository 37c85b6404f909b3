// This file applies the action of each PAM rule as libpam's dispatcher does, including jumps and substacks,
// to arrive at the stack's result.

#include "host/stack/pam_walk.h"

#include <climits>
#include <tuple>

namespace crooked {

Landing landing(const PamStack& stack, std::size_t from, int jump) {
    const int depth = stack[from].depth;
    std::size_t index = from + 1;
    for (; jump > 0 && index < stack.size() && stack[index].depth >= depth; --jump) {
        ++index;
        while (index < stack.size() && stack[index].depth > depth) ++index;
    }
    return {index, jump};
}

Walk::Walk(const PamStack& stack) : stack_(&stack) {
    settle();
}

const PamRule* Walk::rule() const {
    return next_ < stack_->size() ? &(*stack_)[next_] : nullptr;
}

std::optional<int> Walk::forced_result() const {
    const PamRule& current = stack_->at(next_);
    if (current.kind != PamRule::Kind::module) return result::perm_denied;
    return current.found ? std::nullopt : std::optional(result::module_unknown);
}

void Walk::take(int code) {
    act(code, code);
}

void Walk::pass_over() {
    ++next_;
    settle();
}

void Walk::replay(int code, int frozen, Lineage lineage) {
    if (lineage == Lineage::upstream && stack_->at(next_).control.on(frozen) > 0) count(code, frozen);
    act(code, frozen);
}

int Walk::verdict() const {
    return tally_.status == result::success && tally_.mood != Tally::Mood::good ? result::perm_denied
                                                                                : tally_.status;
}

void Walk::count(int code, int frozen) {
    const bool open = tally_.mood == Tally::Mood::undecided || verdict() == result::success;
    if (open && (code != result::ignore || frozen == code)) tally_ = {Tally::Mood::good, code};
}

void Walk::act(int code, int frozen) {
    const int chosen = stack_->at(next_).control.on(frozen);
    if (chosen == action::reset) tally_ = entered_.empty() ? Tally{} : entered_.back();
    if (chosen == action::ok || chosen == action::done) count(code, frozen);
    if ((chosen == action::bad || chosen == action::die) && tally_.mood != Tally::Mood::bad) {
        tally_ = {Tally::Mood::bad, code == result::ignore ? result::perm_denied : code};
    }
    const bool ends = chosen == action::die || (chosen == action::done && tally_.mood == Tally::Mood::good);
    const Landing landed = landing(*stack_, next_, ends ? INT_MAX : chosen);
    if (!ends && landed.lacking > 0) tally_ = {Tally::Mood::bad, result::perm_denied};
    next_ = landed.index;
    settle();
}

// Leaves the substacks that have ended, and enters those that start here.
void Walk::settle() {
    for (; next_ < stack_->size(); ++next_) {
        entered_.resize(static_cast<std::size_t>((*stack_)[next_].depth), tally_);
        if ((*stack_)[next_].kind != PamRule::Kind::substack) return;
    }
    entered_.clear();
}

std::weak_ordering Walk::Tally::operator<=>(const Tally& other) const {
    return std::pair(mood, status == result::success) <=>
           std::pair(other.mood, other.status == result::success);
}

std::weak_ordering Walk::operator<=>(const Walk& other) const {
    return std::tie(next_, tally_, entered_) <=> std::tie(other.next_, other.tally_, other.entered_);
}

}  // namespace crooked
