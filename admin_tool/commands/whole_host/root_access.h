// RootAccess estimates who can become root with a password, either by logging in as uid 0 or through sudo.
#pragma once

#include <set>

#include "store/accounts.h"

namespace crooked::tool {

// sudoers is read only roughly, so there are two answers, each of which errs on the side of caution.
class RootAccess {
  public:
    explicit RootAccess(const Site& site);

    [[nodiscard]] bool is_possible_for(const Account& account) const;
    // This assumes that the account's password works.
    [[nodiscard]] bool is_certain_for(const Account& account) const;

  private:
    std::set<std::string, std::less<>> possible_;
    std::set<std::string, std::less<>> certain_;
    std::set<std::string, std::less<>> without_shell_;
};

}  // namespace crooked::tool
