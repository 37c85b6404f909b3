// Getting one password from the user, and judging new ones.
#pragma once

#include "cli/options.h"

struct pwquality_settings;

namespace crooked::tool {

// From standard input with --stdin, and otherwise from the terminal. Refuses what cannot be a password.
Secret read_password(const Options& options);
// The same, but asks twice on a terminal, and warns of a weak password.
Secret read_new_password(const Options& options, const std::string& user);

// What is doubtful about a password, without quoting it; empty if nothing is.
std::string space_warning(const Secret& password);

// libpwquality with the host's settings. It only advises, as it does for root in passwd.
class QualityCheck {
  public:
    QualityCheck();
    // As above. Not for several threads, since cracklib is not.
    [[nodiscard]] std::string warning(const std::string& user, const Secret& password);

  private:
    std::unique_ptr<pwquality_settings, void (*)(pwquality_settings*)> settings_;
};

}  // namespace crooked::tool
