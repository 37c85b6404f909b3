// Reading the local passwd and shadow files. Accounts from other name services are never ours.
#pragma once

#include <exception>
#include <unordered_map>

#include "base/secret.h"
#include "store/site.h"

namespace crooked {

constexpr std::string_view marker_prefix = "*crooked*";
constexpr std::size_t max_account_file_size = 1U << 30U;

// A password field in its two parts. It points into the text that it was made from.
struct Field {
    Field() = default;
    explicit Field(std::string_view text)
        : lock(text.substr(0, text.find_first_not_of('!'))), body(text.substr(lock.size())) {}

    [[nodiscard]] bool is_marker() const { return body.starts_with(marker_prefix); }
    [[nodiscard]] std::string_view token() const { return body.substr(marker_prefix.size()); }
    // Whether some password could open it once it is unlocked. The shortest hash, DES, has 13 characters.
    [[nodiscard]] bool is_hash() const {
        return body.starts_with('$') || (body.size() >= 13 && !body.starts_with('*'));
    }

    std::string_view lock;  // the leading '!'s
    std::string_view body;
};

// It points into the Accounts that it came from.
struct Account {
    std::string_view name;
    uid_t uid = 0;
    Field field;              // from passwd, unless that says "x"
    std::string_view shadow;  // the whole shadow line, if the field is from there
};

class CROOKED_PRIVATE Accounts {
  public:
    explicit Accounts(const Site& site);
    Accounts(Secret passwd, Secret shadow);

    // Needs no right to read shadow for a name that is not in passwd.
    [[nodiscard]] const Account* find(std::string_view name) const;
    [[nodiscard]] const std::vector<Account>& all() const;
    [[nodiscard]] std::string_view shadow_text() const { return shadow_.reveal(); }

  private:
    void parse();

    Secret passwd_;
    Secret shadow_;
    std::exception_ptr shadow_failure_;
    std::vector<Account> accounts_;
    std::unordered_map<std::string_view, std::size_t> index_;
};

}  // namespace crooked
