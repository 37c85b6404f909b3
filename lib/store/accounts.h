// These classes read the local passwd and shadow files. crooked never handles accounts from other name
// services.
#pragma once

#include <unordered_map>

#include "base/file.h"
#include "store/record.h"
#include "store/site.h"

namespace crooked {

// A "marker" stands in shadow in place of an enrolled account's hash. It is this prefix, a random token and
// the account's record. It starts with * because pam_unix never gives such a field to crypt.
constexpr std::string_view marker_prefix = "*crooked*";

// A Field is a password field, split into its lock and the rest. It points into the text that it was made
// from.
struct CROOKED_PRIVATE Field {
    Field() = default;
    explicit Field(std::string_view text)
        : lock(text.substr(0, text.find_first_not_of('!'))), body(text.substr(lock.size())) {}

    [[nodiscard]] bool is_marker() const { return body.starts_with(marker_prefix); }
    [[nodiscard]] std::string_view token() const {
        return body.substr(0, body.find('$')).substr(marker_prefix.size());
    }
    // Releases before 0.4 wrote markers that end after the token, and kept the record in a file.
    [[nodiscard]] bool is_bare_marker() const {
        return is_marker() && is_hex(body.substr(marker_prefix.size()), token_digits);
    }
    [[nodiscard]] bool holds_record() const { return is_marker() && !is_bare_marker(); }
    // Returns true if an honest crypt(3) could have made the field. A note such as "unprovisioned" is no
    // hash.
    [[nodiscard]] bool is_hash() const;
    // Returns true if a record may be tied to this field as its kept Unix hash. This accepts more than
    // is_hash(), because some existing stores have a record that is tied to such a note.
    [[nodiscard]] bool may_be_kept() const {
        return body.starts_with('$') || (body.size() >= 13 && !body.starts_with('*'));
    }

    std::string_view lock;  // the leading '!'s
    std::string_view body;
};

// These fields count days, as in struct spwd, and -1 stands for an empty field.
struct Ageing {
    long last_change = -1, minimum = -1, maximum = -1, warning = -1, inactivity = -1, expiry = -1;
};

// An Account points into the Accounts object that it came from, and must not outlive it.
struct CROOKED_PRIVATE Account {
    [[nodiscard]] Ageing ageing() const;

    std::string_view name;
    uid_t uid = 0;
    Field field;              // from passwd, unless that refers to shadow
    std::string_view shadow;  // the whole shadow line, if the field is from there
};

inline bool is_marked_root(const Account& account) {
    return account.uid == 0 && account.field.is_marker();
}

class CROOKED_PRIVATE Accounts {
  public:
    // Given a name, it holds that account or none, and reads no further than its lines.
    explicit Accounts(const Site& site, std::optional<std::string_view> only = std::nullopt);
    Accounts(Secret passwd, Secret shadow);

    // Returns true if this process may not read shadow. Then all() throws, and so does find() for a name that
    // is in passwd.
    [[nodiscard]] bool is_closed() const { return closed_shadow_.has_value(); }
    [[nodiscard]] const Account* find(std::string_view name) const;
    [[nodiscard]] const std::vector<Account>& all() const;

  private:
    void parse();

    Secret passwd_;
    Secret shadow_;
    std::optional<SystemFile> closed_shadow_;
    std::vector<Account> accounts_;
    std::unordered_map<std::string_view, std::size_t> index_;
};

CROOKED_PRIVATE std::optional<gid_t> find_group(const Site& site, std::string_view name);

}  // namespace crooked
