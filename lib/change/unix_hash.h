// This file makes the Unix hash that an account gets when it leaves the store.
#pragma once

#include "hash/libraries.h"

namespace crooked {

// Throws unless crypt's answer is fit for shadow.
CROOKED_PRIVATE Secret make_unix_hash(const Libraries& libraries, const Secret& password,
                                      const std::string& setting);

}  // namespace crooked
