// Whether libxcrypt can verify a hash, found out without its password.
#pragma once

#include <map>
#include <string>

#include "hash/libraries.h"

namespace crooked::tool {

class HashProbe {
  public:
    explicit HashProbe(const Libraries& libraries) : libraries_(libraries) {}

    [[nodiscard]] bool can_verify(std::string_view unix_hash);

  private:
    const Libraries& libraries_;
    // Trying a hash costs as much as a login, so each shape is tried once.
    std::map<std::string, bool> shapes_;
};

// "yescrypt", "md5crypt", …
std::string_view method_name(std::string_view setting);

}  // namespace crooked::tool
