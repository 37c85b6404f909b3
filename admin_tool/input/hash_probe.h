// HashProbe finds out whether libxcrypt can verify a hash, without knowing its password.
#pragma once

#include <map>
#include <string>

#include "hash/libraries.h"
#include "hash/setting.h"

namespace crooked::tool {

// Names the method of a hash that other programs make, such as "Argon2", or returns no text. The name comes
// from a table and never from the input, which may be a password.
std::string_view foreign_method_name(std::string_view hash);

inline std::string unverifiable(std::string_view method) {
    return concat("libxcrypt cannot verify this hash (", method, "); set a new password");
}

class HashProbe {
  public:
    explicit HashProbe(const Libraries& libraries) : libraries_(libraries) {}

    // Returns why it cannot and what to do, or no text if it can. Throws if the fault is the system's and not
    // the hash's.
    [[nodiscard]] const std::string& obstacle(std::string_view unix_hash);

  private:
    const Libraries& libraries_;
    // Trying a hash costs as much as a login, so each shape is tried once.
    std::map<std::string, std::string> shapes_;
};

}  // namespace crooked::tool
