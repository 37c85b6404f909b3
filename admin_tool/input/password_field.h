// These functions parse what follows the name on a line from shadow, passwd, htpasswd or Dovecot's
// passwd-file: the password field, and the ageing, dates or extra fields that say who may log in.
#pragma once

#include <string>
#include <string_view>

#include "base/secret.h"

namespace crooked::tool {

struct PasswordField {
    enum class Kind {
        hash,    // in crypt(3)'s format, though libxcrypt may yet refuse it
        absent,  // the line has no password to lose
        other,   // a password in a form that cannot be imported
    };

    Kind kind;
    std::string reason;  // unless it is a hash. It never quotes the field, which may be a plain password
    Secret hash;         // without scheme or lock
    bool locked = false;
};

PasswordField read_password_field(std::string_view text);

// Returns whether text that was given as a password is beyond doubt such a field, with a scheme or a hash.
bool looks_hashed(std::string_view text);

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
