// This file sets up the cells and the store for a request from the module, and decides which faults make a
// server decline the request.

#include "login/session.h"

#include <syslog.h>

#include "base/error.h"
#include "cells/cell.h"
#include "store/alarms.h"

namespace crooked {
namespace {

Site site_named(std::string_view store) {
    return store.empty() ? Site::system() : Site::at(store);
}

}  // namespace

Session::Session(Log log, Child::Visibility visibility) : log_(std::move(log)), visibility_(visibility) {}

void Session::make_cells(Isolation isolation) {
    const auto log = [this](int priority, const std::string& message) {
        // Nothing is logged before a request has come; see prepare_cells().
        if (!origin_) return;
        const auto& [store, user, pam_service, remote_host] = *origin_;
        // The record comes first, since the log may hang.
        if (priority == LOG_ALERT) record_alarm(site_named(store), user, pam_service, remote_host);
        log_(priority,
             concat(message, "; service=", log_field(pam_service), " rhost=", log_field(remote_host),
                    priority == LOG_ALERT ? " user=" + log_field(user) : ""));
    };
    cells_ = std::make_shared<Cells>(isolation, log, visibility_);
    cells_->assume(known_);
}

Site Session::site_for(const protocol::Request& request) {
    origin_ = {std::string(request.options.named_store.view()), std::string(request.user.view()),
               std::string(request.pam_service.view()), std::string(request.remote_host.view())};
    // Whoever runs a set-id program chooses its limits, and must not be able to get the libraries out of
    // their cells.
    const bool must_use_cells = request.isolation == Isolation::automatic && request.is_set_id != 0;
    if (!cells_) make_cells(must_use_cells ? Isolation::required : request.isolation);
    return site_named(origin_->store).with(cells_);
}

const KnownRandomness& Session::prepare_cells() {
    make_cells(Isolation::required);
    Store store(Site::system().with(cells_));
    known_ = cells_->learn(store.oracle(store.current_id()).randomness().terms());
    cells_->assume(known_);
    return *known_;
}

void Session::stop_hashing_when_closed(int socket) {
    cell::stop_waiting_when_closed(socket);
}

Result status_for(Standing standing) {
    if (standing == Standing::unknown) return Result::unknown;
    return standing == Standing::removed || standing == Standing::not_enrolled ? Result::not_ours
                                                                               : Result::ours;
}

Standing standing_for_status(const Site& site, std::string_view name) {
    try {
        return standing_of(site, name);
    } catch (const Error& error) {
        if (error.fault() == Fault::denied) throw;
        return Standing::enrolled;
    }
}

void require_readable(const Site& site) {
    if (!site.is_system()) return;
    try {
        SystemFile(site.etc("shadow")).require_access();
        const Store store(site);
    } catch (const Error& error) {
        if (error.fault() == Fault::denied) throw;  // the check of the password reports any other fault
    }
}

std::optional<uid_t> local_uid_of(const Site& site, std::string_view name) {
    const Accounts accounts(site, name);
    const Account* account = accounts.find(name);
    return account != nullptr ? std::optional(account->uid) : std::nullopt;
}

void refuse_others_password(uid_t uid) {
    fail(Fault::denied, "uid ", std::to_string(uid), " may check only its own password");
}

protocol::Reply declining_if_denied(const std::function<protocol::Reply()>& answer) {
    return protocol::catching_faults([&] {
        try {
            return answer();
        } catch (const CellsForbidden& error) {
            return protocol::make_reply(Result::declined, error.what());
        } catch (const Error& error) {
            if (error.fault() != Fault::denied) throw;
            return protocol::make_reply(Result::declined, error.what());
        }
    });
}

}  // namespace crooked
