// The service gets the socket for everybody from systemd, or else makes it. It also makes sockets for single
// uids, root's among them, so that one user's flood takes no place in another's queue.
//
// Any user can hold the kernel's lock on the sockets' folder, or on a socket's file. Whoever then changes
// them, or looks up a name that is missing there, has to wait. So a service that has started leaves all such
// work to a child, and the files of the single uids' sockets stay when it ends.
#pragma once

#include <map>

#include "base/file.h"
#include "children.h"

namespace crooked::service {

class ListeningSockets : NotCopyable {
  public:
    // It throws if another service answers on the socket for everybody already.
    ListeningSockets();
    ~ListeningSockets();

    // Root's comes first.
    [[nodiscard]] std::vector<int> all() const;
    [[nodiscard]] bool is_from_systemd() const { return is_from_systemd_; }

    // Starts a child that gives each uid a socket, unless it has one or there are `most` already. While the
    // last child has not ended, this does nothing.
    void add_for(std::span<const uid_t> uids, std::size_t most, bool logs_failure);
    [[nodiscard]] const Forked& child() const { return child_; }
    // Call this when the child has ended.
    void open_new_ones();

    // This sends new callers to the socket for everybody. That one stays until the end, since the module
    // takes a missing one for a service that is turned off.
    void shut_those_of_single_uids() const;

  private:
    bool is_from_systemd_;
    Descriptor for_everybody_;
    std::map<uid_t, Descriptor> listening_;
    std::map<uid_t, Descriptor> being_named_;
    Forked child_;
};

}  // namespace crooked::service
