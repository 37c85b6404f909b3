// This class connects the module to the service.
#pragma once

#include "protocol/protocol.h"

namespace crooked::pam {

// A ServiceSocket is a connection to a service that runs as root.
class ServiceSocket {
  public:
    // It waits this long at most for a place in the service's queue.
    explicit ServiceSocket(int patience_ms);
    ServiceSocket(const ServiceSocket&) = delete;
    ServiceSocket& operator=(const ServiceSocket&) = delete;
    ~ServiceSocket();

    [[nodiscard]] int get() const { return socket_; }
    // It is 0 if the socket is connected, and otherwise an errno.
    [[nodiscard]] int error() const { return error_; }

  private:
    int socket_;
    int error_;
};

}  // namespace crooked::pam
