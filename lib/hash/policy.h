// Which crypt(3) method and cost a new record gets.
#pragma once

#include "base/text.h"

namespace crooked {

class CROOKED_PRIVATE Policy {
  public:
    // What the caller leaves open comes from `login_defs` (that file's text) if it names a strong method, and
    // otherwise from libxcrypt. Refuses an unknown or weak method and a cost outside the method's range.
    Policy(std::string_view method, std::optional<std::uint32_t> cost, std::string_view login_defs);

    [[nodiscard]] std::string fresh_setting() const;

    // True if an administrator chose a method or cost, and `setting` has another. A mere default does not
    // override what was asked for one account.
    [[nodiscard]] bool outdates(std::string_view setting) const;
    // A fresh setting to replace `old`. For the same reason, a mere default does not lower its method's cost.
    [[nodiscard]] std::string setting_after(std::string_view old) const;

  private:
    [[nodiscard]] std::string parameters() const;
    [[nodiscard]] std::string setting_from(Bytes entropy) const;

    const char* prefix_ = nullptr;
    std::uint32_t cost_ = 0;  // 0 is the method's default
    bool chosen_ = false;
};

}  // namespace crooked
