// Discards closes the connections that the listener turns away, without ever sleeping.
//
// The last close of a connection sleeps if its unread data carries a lingering socket; see ticker.h. A Ticker
// ends each such sleep, but a flood of them would still hold every other user's connection back. The kernel
// does not linger for a process that is exiting, so a child makes the last close by ending.
#pragma once

#include <set>
#include <vector>

#include "base/file.h"

namespace crooked::service {

class Discards {
  public:
    // Hangs up on the client. The connection may stay open until close_all().
    void add(Descriptor connection);
    // The caller must reap the child and then call forget(). The connections stay open for a later call if no
    // child can be started, or if many have not ended.
    void close_all();
    void forget(pid_t child) { children_.erase(child); }
    [[nodiscard]] std::size_t still_open() const { return with_unread_data_.size(); }

  private:
    std::vector<Descriptor> with_unread_data_;
    std::set<pid_t> children_;
};

}  // namespace crooked::service
