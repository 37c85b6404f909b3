// The service listens on this socket, which it either gets from systemd or makes itself.
#pragma once

#include "base/file.h"

namespace crooked::service {

class ListeningSocket {
  public:
    // It throws if another service answers on the socket already.
    ListeningSocket();
    ListeningSocket(const ListeningSocket&) = delete;
    ListeningSocket& operator=(const ListeningSocket&) = delete;
    ~ListeningSocket();

    [[nodiscard]] int get() const { return socket_.get(); }
    // If systemd made the socket, it starts the service again when the next call comes.
    [[nodiscard]] bool is_from_systemd() const { return is_from_systemd_; }

  private:
    bool is_from_systemd_;
    Descriptor socket_;
};

}  // namespace crooked::service
