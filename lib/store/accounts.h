// Reading the local passwd and shadow files. Accounts from other name services are never ours.
#pragma once

#include <unordered_map>

#include "base/file.h"
#include "store/site.h"

namespace crooked {

constexpr std::string_view marker_prefix = "*crooked*";

// A password field in its two parts. It points into the text that it was made from.
struct CROOKED_PRIVATE Field {
    Field() = default;
    explicit Field(std::string_view text)
        : lock(text.substr(0, text.find_first_not_of('!'))), body(text.substr(lock.size())) {}

    [[nodiscard]] bool is_marker() const { return body.starts_with(marker_prefix); }
    [[nodiscard]] std::string_view token() const { return body.substr(marker_prefix.size()); }
    // Whether a sound crypt(3) could have made it, which a note such as "unprovisioned" rules out.
    [[nodiscard]] bool is_hash() const;
    // Whether a record may be tied to it. Stores exist that took such a note for a hash.
    [[nodiscard]] bool may_be_kept() const {
        return body.starts_with('$') || (body.size() >= 13 && !body.starts_with('*'));
    }

    std::string_view lock;  // the leading '!'s
    std::string_view body;
};

// In days, as in struct spwd: -1 stands for an empty field.
struct Ageing {
    long last_change = -1, minimum = -1, maximum = -1, warning = -1, inactivity = -1, expiry = -1;
};

// It points into the Accounts that it came from.
struct CROOKED_PRIVATE Account {
    [[nodiscard]] Ageing ageing() const;

    std::string_view name;
    uid_t uid = 0;
    Field field;              // from passwd, unless that refers to shadow
    std::string_view shadow;  // the whole shadow line, if the field is from there
};

class CROOKED_PRIVATE Accounts {
  public:
    // Given a name, it holds that account or none, and reads no further than its lines.
    explicit Accounts(const Site& site, std::optional<std::string_view> only = std::nullopt);
    Accounts(Secret passwd, Secret shadow);

    // This process may not read shadow. Then all() throws, and so does find() for a name that is in passwd.
    [[nodiscard]] bool is_closed() const { return closed_shadow_.has_value(); }
    [[nodiscard]] const Account* find(std::string_view name) const;
    [[nodiscard]] const std::vector<Account>& all() const;
    [[nodiscard]] std::string_view shadow_text() const { return shadow_.reveal(); }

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
