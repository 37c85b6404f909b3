// A Cell is one sandboxed process with one hash library, as seen by the process that started it. It sends
// requests over a socket, and limits how long a reply may take.
#pragma once

#include <chrono>

#include "cells/protocol.h"
#include "process/child.h"

namespace crooked::cell {

// A cell that root starts becomes this user. The default is the user nobody.
struct User {
    uid_t uid = 65534;
    gid_t gid = 65534;
};

// Returns the user _crooked, if this process is root and that user exists.
CROOKED_PRIVATE User own_user();

// Any request may take this long, which is enough on a host that is swapping.
constexpr std::chrono::milliseconds least_patience{15'000};

// This is for a process that serves one client. Once the client has closed this socket, every wait for a cell
// throws, which ends the cells.
void stop_waiting_when_closed(int socket);

class Cell {
  public:
    // It does not wait for the greeting, so that several cells start side by side.
    Cell(Name name, User user, Mode mode, Child::Visibility visibility);

    [[nodiscard]] Greeting greeting();
    void send(Bytes packet) const;
    // Returns the packet's true size, which may be more than there is room for, or 0 if the cell has died or
    // stalls. A cell stalls once it has spent `patience` running or sleeping. The time for which it waits for
    // a processor does not count, so a crowd of logins is slow but is never refused.
    [[nodiscard]] std::size_t receive(std::span<std::uint8_t> room, std::chrono::milliseconds patience) const;

    [[nodiscard]] const Child& child() const { return child_; }

  private:
    Child child_;
    int start_error_;
};

}  // namespace crooked::cell
