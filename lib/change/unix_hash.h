// This file makes the Unix hash that an account gets when it leaves the store.
#pragma once

#include "store/site.h"

namespace crooked {

// Hashes with the host's own method, and throws unless crypt's answer is fit for shadow. `old_setting` is the
// record's, if the password stays the same.
CROOKED_PRIVATE Secret make_unix_hash(const Site& site, const Secret& password, const Policy& policy,
                                      std::string_view old_setting = {});

}  // namespace crooked
