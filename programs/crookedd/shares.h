// A listener's work is divided into shares. Every connection counts against one of them, and waits only for
// the other connections of that share. A share grants nothing: the worker asks the kernel again who its
// client is.
#pragma once

#include <chrono>
#include <map>

#include "local_uids.h"
#include "peer.h"

namespace crooked::service {

using Clock = std::chrono::steady_clock;

class Share {
  public:
    enum class Kind {
        root,
        group_of_store,  // a daemon that may check anyone's password, and could read the records itself
        user,
        // All uids that have no local account are one share. None of them has a password to check, and one
        // person may command thousands of them as subordinate uids.
        strangers,
    };

    Share(Kind kind, uid_t uid) : kind_(kind), uid_(uid) {}

    [[nodiscard]] Kind kind() const { return kind_; }
    [[nodiscard]] bool is_full() const;
    // Returns true if the share may have another worker now.
    [[nodiscard]] bool has_turn(Clock::time_point now) const;
    // Notes a connection that was turned away or abandoned. Returns a line for the log, once for each flood.
    [[nodiscard]] std::optional<std::string> note_waste(Clock::time_point now);

  private:
    friend class Place;

    Kind kind_;
    uid_t uid_;
    std::size_t connections_ = 0;
    std::size_t workers_ = 0;
    Clock::time_point paid_until_;  // each request moves this on by its price
    Clock::time_point last_waste_;
    std::size_t wasted_ = 0;
};

// A Place is a connection's part of its share, from its arrival until its worker has ended.
class Place {
  public:
    explicit Place(Share& share) : share_(&share) { ++share_->connections_; }
    Place(Place&& other) noexcept
        : share_(std::exchange(other.share_, nullptr)), has_worker_(other.has_worker_) {}
    Place& operator=(Place&& other) noexcept {
        std::swap(share_, other.share_);
        std::swap(has_worker_, other.has_worker_);
        return *this;
    }
    Place(const Place&) = delete;
    Place& operator=(const Place&) = delete;
    ~Place();

    [[nodiscard]] Share& share() const { return *share_; }
    // Charges the share for a worker that serves this request.
    void start_work(protocol::Verb verb, Clock::time_point now);

  private:
    Share* share_;
    bool has_worker_ = false;
};

class Shares {
  public:
    explicit Shares(LocalUids& local_uids) : local_uids_(local_uids) {}

    Share& of_peer(const Peer& peer);
    Share& of_user(uid_t uid);

  private:
    Share& find(Share::Kind kind, uid_t uid);

    std::map<std::pair<Share::Kind, uid_t>, Share> shares_;
    LocalUids& local_uids_;
};

}  // namespace crooked::service
