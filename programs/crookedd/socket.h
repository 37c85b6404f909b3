// The service gets the socket for everybody from systemd, or else makes it. It also makes sockets for single
// uids, root's among them, so that one user's flood takes no place in another's queue.
//
// Any user can hold the kernel's lock on the sockets' folder, or on a socket's file. Whoever then changes
// them, or looks up a name that is missing there, has to wait. So a listener that is serving leaves all such
// work to a child, and the files of the single uids' sockets stay when the service ends.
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
    [[nodiscard]] int for_root() const;
    // Returns the socket for everybody, and those of single users.
    [[nodiscard]] std::vector<int> for_users() const;
    [[nodiscard]] bool is_from_systemd() const { return is_from_systemd_; }

    // Starts a child that gives each uid a socket, unless it has one or there are `most` already. During a
    // flood the child also shows waiting callers that the service is alive. While the last child has not
    // ended, this does nothing.
    void tend(std::span<const uid_t> uids, std::size_t most, bool is_flooded);
    // The caller reports each child that it has reaped. The new sockets open when theirs has ended.
    void note_end_of(pid_t child);
    // It is -1 if there is none.
    [[nodiscard]] pid_t child() const { return child_; }

    // Leaves new callers at the socket for everybody to the next service, if systemd holds that socket. One
    // of our own making stays until the end, since the module takes a missing one for a service that is
    // turned off.
    void withdraw() { are_withdrawn_ = true; }
    [[nodiscard]] bool are_withdrawn() const { return are_withdrawn_; }

  private:
    bool is_from_systemd_;
    bool are_withdrawn_ = false;
    Descriptor for_everybody_;
    std::map<uid_t, Descriptor> listening_;
    std::map<uid_t, Descriptor> being_named_;
    pid_t child_ = -1;
};

}  // namespace crooked::service
