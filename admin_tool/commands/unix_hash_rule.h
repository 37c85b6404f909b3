// UnixHashRule decides whether enrolling an account retires its Unix hash (takes it out of shadow) or keeps
// it.
#pragma once

#include "cli/options.h"
#include "host/stack/pam_flow.h"

namespace crooked::tool {

// This warning is for a root without a Unix hash, on a host that has no systemd to run our own prompt.
constexpr std::string_view sulogin_warning =
    "the rescue console (sulogin) reads only shadow, so it treats root as locked; see crooked-sulogin(8)";

class UnixHashRule {
  public:
    UnixHashRule(const Options& options, const Site& site);

    // Returns why the name cannot be enrolled, or no text if it can.
    [[nodiscard]] std::string obstacle(Snapshot& snapshot, std::string_view name) const;
    // Returns true for a root that has a Unix hash, unless --retire-unix or --keep-unix was given.
    [[nodiscard]] bool needs_flag(const Account& account) const;
    // Returns true if an account that has a Unix hash is to keep it, whoever it is.
    [[nodiscard]] bool keeps_every_hash() const;

    // Adds the account to the transaction, and notes what the administrator must be told.
    void enroll(Transaction& transaction, const std::string& name, Record record, Password password);
    // Notes a wish to keep a hash that root does not have, so that nobody counts on the rescue console.
    void check_keepable(const Account& account);
    void warn_of_outcome() const;

  private:
    [[nodiscard]] UnixHash fate_of(const Account& account) const;
    void warn_of_console() const;

    Site site_;
    std::optional<UnixHash> asked_;
    StackProblem stack_;
    std::vector<std::string> kept_;
    std::vector<std::string> still_locked_;
    bool retired_root_ = false;
    bool root_has_none_to_keep_ = false;
    std::size_t retired_ = 0;
    mutable std::size_t hints_given_ = 0;
};

}  // namespace crooked::tool
