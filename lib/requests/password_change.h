// This is the worker's part of a password change. The module asks the questions, and sends the answers here.
#pragma once

#include "change/transaction.h"
#include "login/session.h"

namespace crooked {

// One object serves one request. Each request looks at the account afresh, since a prompt may have waited for
// long.
class PasswordChange {
  public:
    PasswordChange(Site site, const protocol::Request& request, const Log& log);

    // These answer the verbs plan_change, authorise_change and store_password.
    [[nodiscard]] protocol::Reply plan() const;
    [[nodiscard]] protocol::Reply authorise() const;
    [[nodiscard]] protocol::Reply store(const Policy& policy) const;

  private:
    // A Destination says where the new password goes.
    enum class Destination {
        record,
        unix_hash,  // protection is being turned off, so an enrolled account gets a Unix hash back
        pam_unix,
    };

    [[nodiscard]] std::optional<Record> record_in(Snapshot& snapshot) const;
    [[nodiscard]] Destination destination_in(Snapshot& snapshot) const;
    [[nodiscard]] bool should_enrol(const Account& account) const;
    [[nodiscard]] bool can_enrol(const Account& account) const;

    [[nodiscard]] bool needs_old_password(const Snapshot& snapshot) const;
    [[nodiscard]] Result check_old_password(Snapshot& snapshot) const;
    [[nodiscard]] Result authorise_in(Snapshot& snapshot) const;

    // These return nothing if the destination has changed by the time that they hold the lock.
    [[nodiscard]] std::optional<protocol::Reply> store_record(const Policy& policy) const;
    [[nodiscard]] std::optional<protocol::Reply> store_unix_hash(const Policy& policy) const;
    [[nodiscard]] std::optional<protocol::Reply> commit(
        Destination destination, const std::function<void(Transaction&)>& change) const;

    Site site_;
    const protocol::Request& request_;
    const Log& log_;
    std::string_view user_;
    Secret password_;
    Secret old_password_;
};

}  // namespace crooked
