// This file holds the code that the service, the module's worker and the set-id helper share when they answer
// the module. Nothing here writes but the record of an alarm, so the helper can use all of it.
#pragma once

#include "login/verify.h"
#include "protocol/connection.h"

namespace crooked {

// A Session holds the cells and the log of one connection.
class CROOKED_PRIVATE Session : NotCopyable {
  public:
    explicit Session(Log log, Child::Visibility visibility = Child::Visibility::ordinary);

    // Returns the store that the request names, with this session's cells, which are the sandboxed processes
    // that run the hash libraries. They start at an offer, or else at the first hash.
    [[nodiscard]] Site site_for(const protocol::Request& request);
    // Starts cells before any request has come, and checks the store's random value R against its id. It
    // throws if that fails, and logs nothing: the next login meets the same fault and reports it.
    const KnownRandomness& prepare_cells();
    // Spares the cells the check of this R, which an earlier session has prepared.
    void assume(std::shared_ptr<const KnownRandomness> known) { known_ = std::move(known); }
    [[nodiscard]] bool has_lost_a_cell() const { return cells_ && cells_->has_lost_a_cell(); }
    [[nodiscard]] bool has_raised_alarm() const { return cells_ && cells_->has_raised_alarm(); }
    // Returns true if the offer has been taken although a policy forbids cells.
    [[nodiscard]] bool hashes_without_cells() const { return cells_ && !cells_->sandbox(); }
    void end_cells() { cells_.reset(); }

    // This is for a process that serves one client, whose hashing is of no use once it has closed this
    // socket.
    static void stop_hashing_when_closed(int socket);

    [[nodiscard]] const Log& log() const { return log_; }

  private:
    // This is what the log and an alarm say about the current request.
    struct Origin {
        std::string store, user, pam_service, remote_host;
    };

    void make_cells(Isolation isolation);

    Log log_;
    Child::Visibility visibility_;
    std::optional<Origin> origin_;
    std::shared_ptr<Cells> cells_;
    std::shared_ptr<const KnownRandomness> known_;
};

// Returns `ours`, `not_ours` or `unknown`, which anyone may learn.
CROOKED_PRIVATE Result status_for(Standing standing);

// This is the same as standing_of, except that a fault gives `enrolled`. The check of the password then meets
// the same fault and reports it, and until then the account looks like any other. Only Fault::denied is still
// thrown.
CROOKED_PRIVATE Standing standing_for_status(const Site& site, std::string_view name);

// Throws Fault::denied if this process may not read the system store or shadow.
CROOKED_PRIVATE void require_readable(const Site& site);

// Returns nothing if the name is no local account.
CROOKED_PRIVATE std::optional<uid_t> local_uid_of(const Site& site, std::string_view name);
// Throws Fault::denied, saying that this uid may check only its own password.
[[noreturn]] CROOKED_PRIVATE void refuse_others_password(uid_t uid);

// This is like catching_faults, for a request that has no password yet. If this process lacks a right or may
// not start cells, the reply is `declined`, and the module takes another way.
CROOKED_PRIVATE protocol::Reply declining_if_denied(const std::function<protocol::Reply()>& answer);

}  // namespace crooked
