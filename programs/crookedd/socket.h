// The service gets the socket for everybody from systemd, or else makes it. It always makes root's own, and
// under a flood it makes one for each local user.
#pragma once

#include <map>

#include "base/file.h"

namespace crooked::service {

class ListeningSockets : NotCopyable {
  public:
    // It throws if another service answers on the socket for everybody already.
    ListeningSockets();
    ~ListeningSockets();

    // It is -1 if there is nothing to accept from.
    [[nodiscard]] int for_root() const { return for_root_.get(); }
    // Returns the socket for everybody, and those of single users.
    [[nodiscard]] std::vector<int> for_users() const;
    // Gives each uid a queue that no other user can enter, unless it has one. After a failure, the rest keep
    // the shared one.
    void add_for_users(std::span<const uid_t> uids);
    // If systemd made the socket, it starts the service again when the next call comes.
    [[nodiscard]] bool is_from_systemd() const { return is_from_systemd_; }

    // Tells the callers that wait for a place in the queue for everybody that it is moving.
    void show_progress() const;

    // Leaves new callers to the next service, if systemd holds the socket. A socket of our own making stays
    // until the end, since the module takes a missing one for a service that is turned off.
    void withdraw();
    [[nodiscard]] bool are_withdrawn() const { return are_withdrawn_; }

  private:
    bool is_from_systemd_;
    bool are_withdrawn_ = false;
    Descriptor for_everybody_;
    Descriptor for_root_;
    std::map<std::string, Descriptor> for_single_users_;  // by path
};

}  // namespace crooked::service
