// This file holds the limits of each share of the service, and finds the share of a uid.
#include "shares.h"

#include "base/error.h"
#include "process/child.h"

namespace crooked::service {
namespace {

using namespace std::chrono_literals;
using Kind = Share::Kind;

struct Limits {
    std::size_t connections;
    std::size_t workers;
    // A share may spend a second on these prices in each second, and may run `credit` ahead.
    Clock::duration price_of_password;
    Clock::duration price_of_status;
};

constexpr auto credit = 1s;

Limits limits_of(Kind kind) {
    // More workers than these would slow a crowd of logins down, since each slow hash has megabytes of its
    // own.
    static const std::size_t for_a_crowd = std::max<std::size_t>(8, 4 * usable_cores());
    if (kind == Kind::root) return {SIZE_MAX, for_a_crowd, 0ms, 0ms};
    if (kind == Kind::group_of_store) return {1024, for_a_crowd, 0ms, 0ms};
    // A user has a share at two sockets, and so gets 16 guesses a second in all.
    return {16, 4, 125ms, 20ms};
}

// A flood is this many wasted connections, and it is over after a minute without one.
constexpr std::size_t waste_of_flood = 100;
constexpr auto calm_after_flood = 60s;

}  // namespace

bool Share::is_full() const {
    return connections_ >= limits_of(kind_).connections;
}

bool Share::has_turn(Clock::time_point now) const {
    return workers_ < limits_of(kind_).workers && paid_until_ < now + credit;
}

std::optional<std::string> Share::note_waste(Clock::time_point now) {
    if (now - std::exchange(last_waste_, now) > calm_after_flood) wasted_ = 0;
    if (++wasted_ != waste_of_flood || kind_ == Kind::root) return std::nullopt;
    return concat(kind_ == Kind::strangers ? "a uid with no local account" : "uid " + std::to_string(uid_),
                  " is flooding the service with connections; other users are still served");
}

Place::~Place() {
    if (share_ == nullptr) return;
    --share_->connections_;
    if (has_worker_) --share_->workers_;
}

void Place::start_work(protocol::Verb verb, Clock::time_point now) {
    const Limits limits = limits_of(share_->kind_);
    has_worker_ = true;
    ++share_->workers_;
    // A request whose verb had not arrived when the listener looked at it pays the higher price.
    share_->paid_until_ =
        std::max(share_->paid_until_, now) +
        (verb == protocol::Verb::status ? limits.price_of_status : limits.price_of_password);
}

Share& Shares::of_peer(const Peer& peer) {
    if (peer.uid() == 0) return find(Kind::root, 0);
    return peer.is_in_group_of_store() ? find(Kind::group_of_store, peer.uid()) : of_user(peer.uid());
}

Share& Shares::of_user(uid_t uid) {
    if (local_uids_.contains(uid)) return find(Kind::user, uid);
    // A user can have thousands of subordinate uids, so strangers have no shares of their own. But systemd's
    // daemons with DynamicUser=, whose uids are in this range, are kept apart from the rest.
    const bool is_dynamic = uid >= 61184 && uid <= 65519;
    return find(Kind::strangers, is_dynamic ? 1 : 0);
}

Share& Shares::find(Kind kind, uid_t uid) {
    return shares_.try_emplace({kind, uid}, kind, uid).first->second;
}

}  // namespace crooked::service
