// The password field of a system account whose Unix hash is retired holds the account's whole record:
//
//     *crooked*<token>$<scheme>$<id of R>$<salt>$<source>$<setting>$<digest>
//
// docs/format.md describes the parts.
#pragma once

#include "store/accounts.h"
#include "store/record.h"

namespace crooked {

// Returns the whole record in a marker, or throws an error that names the account.
CROOKED_PRIVATE Record parse_field(const Field& field, std::string_view account);
// Returns the field's text without a lock. The record must be tied to an account.
CROOKED_PRIVATE std::string format_field(const Record& record);

}  // namespace crooked
