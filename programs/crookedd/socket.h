// The service listens on two sockets. It gets the one for everybody from systemd, or else makes it. It always
// makes root's own.
#pragma once

#include "base/file.h"

namespace crooked::service {

class ListeningSockets : NotCopyable {
  public:
    // It throws if another service answers on the socket for everybody already.
    ListeningSockets();
    ~ListeningSockets();

    // Each is -1 if there is nothing to accept from.
    [[nodiscard]] int for_everybody() const { return for_everybody_.get(); }
    [[nodiscard]] int for_root() const { return for_root_.get(); }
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
};

}  // namespace crooked::service
