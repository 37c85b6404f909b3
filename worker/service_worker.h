// A worker of the service is a fresh root process that answers one connection and ends.
#pragma once

#include "login/session.h"

namespace crooked::service {

// Writes a line to syslog.
void log(int priority, const std::string& line);

// Answers the client on this socket, whose first request has arrived. It decides what the client may ask, by
// what the kernel says about the client.
void serve_client(int socket, Session& session);

}  // namespace crooked::service
