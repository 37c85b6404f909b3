// A Peer is the process at the other end of a connection, as the kernel saw it when it connected.
#pragma once

#include <sys/socket.h>

#include "login/session.h"

namespace crooked::service {

class Peer {
  public:
    // It throws if the kernel does not say who the peer is.
    explicit Peer(int socket);

    [[nodiscard]] uid_t uid() const { return ids_.uid; }
    [[nodiscard]] bool is_in_group_of_store() const;
    // Root and the store's group may check anyone's password, since they could read the records. Others may
    // check only their own. Throws Fault::denied otherwise.
    void require_permission(const Site& site, std::string_view user) const;

  private:
    int socket_;
    ucred ids_{};
};

}  // namespace crooked::service
