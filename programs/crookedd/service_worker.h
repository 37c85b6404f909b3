// A worker of the service is a fresh root process that answers one connection and ends.
#pragma once

#include "login/session.h"

namespace crooked::service {

// A client hears this often that it is queued, or that its worker is alive. The module can then give up on a
// service that has been stopped, and still wait for one that is only slow.
constexpr std::chrono::milliseconds heartbeat_interval(500);

// Writes a line to syslog, or drops it if the log's reader hangs.
void log(int priority, const std::string& line);

// Answers the client on this socket, whose first request has arrived. It decides what the client may ask, by
// what the kernel says about the client. `paid_for` is the verb that the listener saw, and charged to its
// share. It closes the socket.
void serve_client(int socket, protocol::Verb paid_for, Session& session);

}  // namespace crooked::service
