// These functions get one password from the user, and rate a new one with libpwquality, as pam_pwquality does
// when root sets one.
#pragma once

#include "base/secret.h"
#include "cli/options.h"
#include "store/site.h"

struct pwquality_settings;

namespace crooked::tool {

// Reads from standard input with --stdin, and otherwise from the terminal. Refuses what cannot be a password.
Secret read_password(const Options& options);
// Does the same, but asks twice on a terminal, and warns of a weak password or refuses it.
Secret read_new_password(const Options& options, const std::string& user);

// Returns a warning if the password starts or ends with a space, and otherwise no text.
std::string space_warning(const Secret& password);

class QualityCheck {
  public:
    // Reads pwquality.conf and, for the system's accounts, pam_pwquality's options in the shared stack.
    explicit QualityCheck(const Site& site);

    // Returns whether a weak password is to be refused, because enforce_for_root is set. Otherwise it gets a
    // warning. That setting is about the system's accounts, so it does not bind a named store.
    [[nodiscard]] bool is_enforced() const { return is_enforced_; }

    // Returns why the password is weak, without quoting it, or no text if it is not. cracklib allows only one
    // thread.
    [[nodiscard]] std::string weakness(const std::string& user, const Secret& password);

  private:
    std::unique_ptr<pwquality_settings, void (*)(pwquality_settings*)> settings_;
    bool is_enforced_ = false;
};

}  // namespace crooked::tool
