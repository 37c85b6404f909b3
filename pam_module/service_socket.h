// These functions connect the module to the service, and describe the caller's account files to it.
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

// Returns a number that changes whenever a file in /etc is replaced. Inodes are reused, so the files'
// identities alone can miss two replacements in a row.
[[nodiscard]] std::int64_t time_of_etc();

// Returns true unless passwd and shadow are known to be no mounts of their own. Any user's chsh or passwd
// replaces the service's file, and such a mount then differs from it without any choice of the
// administrator's.
[[nodiscard]] bool may_have_mounted_accounts();

}  // namespace crooked::pam
