// The untrusted crypt(3), and the shape of its strings.
#pragma once

#include "base/secret.h"

namespace crooked {

// The whole string that crypt returns. Throws if it fails.
CROOKED_PRIVATE Secret slow_hash(const Secret& phrase, const std::string& setting);

// True if the text can be given to crypt and kept on one line of a record or of shadow.
[[nodiscard]] CROOKED_PRIVATE bool is_setting(std::string_view text);

// A Unix hash without its digest part. crypt never gets the digest, which a subverted one could echo.
CROOKED_PRIVATE std::string setting_of(std::string_view unix_hash);

}  // namespace crooked
