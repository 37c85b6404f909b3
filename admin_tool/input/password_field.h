// These functions parse the password field of a line from shadow, passwd, htpasswd or Dovecot's passwd-file.
#pragma once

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

}  // namespace crooked::tool
