// A Policy chooses the crypt(3) method and cost of a new record.
#pragma once

#include <memory>

#include "hash/libraries.h"

namespace crooked {

struct Method;

class CROOKED_PRIVATE Policy {
  public:
    // What the caller leaves open comes from `login_defs` (that file's text) if it names a strong method, and
    // otherwise from libxcrypt. Refuses an unknown or weak method and a cost outside the method's range.
    Policy(std::shared_ptr<const Libraries> libraries, std::string_view method,
           std::optional<std::uint32_t> cost, std::string_view login_defs);

    [[nodiscard]] std::string fresh_setting() const;

    // Returns true if an administrator chose a method or cost, and moving `setting` to it would change
    // something without lowering its cost. A mere default does not override what was asked for one account.
    [[nodiscard]] bool outdates(std::string_view setting) const;
    // Returns a fresh setting to replace `old` at a login. If the policy's setting would be cheaper to guess,
    // the result keeps the old method and cost.
    [[nodiscard]] std::string setting_after(std::string_view old) const;
    // Returns the setting of the Unix hash for an account that leaves crooked. `password_stacks` is the text
    // of the host's shared PAM stacks, and `old` is the setting of the record if the password stays the same.
    [[nodiscard]] std::string unix_setting(std::string_view password_stacks, std::string_view old) const;

  private:
    [[nodiscard]] std::string setting_for(const Method* method, std::uint32_t cost) const;

    std::shared_ptr<const Libraries> libraries_;
    const Method* method_ = nullptr;  // null if nobody chose a method or a cost
    std::uint32_t cost_ = 0;          // 0 is the method's default
    const Method* hosts_method_;      // the one that login.defs names, whatever its cost
};

}  // namespace crooked
