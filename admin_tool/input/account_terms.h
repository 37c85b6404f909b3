// These functions work out what the fields after a line's password say about who may log in. Those are
// shadow's ageing fields, BSD's dates or Dovecot's extra fields.
#pragma once

#include <string>
#include <string_view>

namespace crooked::tool {

// A named store can lock an account, but has no ageing or other rules. Neither text below quotes the line,
// which may hold a password.
struct AccountTerms {
    std::string closed;  // why the account must arrive locked; empty if it need not
    std::string lost;    // a rule that the store will not keep, with what to do; empty if there is none
};

// `fields` are those after the password's. `day` counts from 1970.
AccountTerms read_account_terms(std::string_view fields, long day);

// Returns whether the fields look like those of passwd, shadow or Dovecot's file, and so are unlikely to be
// the rest of a password.
bool are_account_fields(std::string_view fields);

}  // namespace crooked::tool
