// One cell, as its caller sees it: a socket, and a process that the host program never hears of.
#pragma once

#include <chrono>

#include "base/file.h"
#include "cells/protocol.h"

namespace crooked::cell {

// The path of a program that was installed with this library, from the library's own directory.
CROOKED_PRIVATE std::string beside_library(std::string_view relative);

// Whom a root caller's cell becomes.
struct User {
    uid_t uid = 65534;
    gid_t gid = 65534;
};

CROOKED_PRIVATE std::string program();
CROOKED_PRIVATE User own_user();

class Process {
  public:
    // Returns at once, so that cells start side by side.
    Process(Name name, User user, Landlock landlock);
    Process(const Process&) = delete;
    Process& operator=(const Process&) = delete;
    ~Process() { end(); }

    [[nodiscard]] Greeting greeting();
    void send(Bytes packet) const;
    // The packet's true size, which may be more than there is room for; 0 if the cell has gone or stalls.
    [[nodiscard]] std::size_t receive(std::span<std::uint8_t> room, std::chrono::milliseconds patience) const;
    // Ends the cell, without waiting for it as the destructor does.
    void hang_up() const;

  private:
    int end();  // the keeper's wait status

    Descriptor channel_;
    pid_t keeper_ = -1;
    int cause_ = 0;  // why there is no keeper
};

constexpr std::chrono::milliseconds least_patience{15'000};  // enough for a host that is swapping

}  // namespace crooked::cell
