// The service keeps one worker ready, with its cells started, so that a login need not wait for them. It has
// seen no account, record or password, and like any worker it serves a single connection.
#pragma once

namespace crooked::service {

// This is the worker's side. It starts its cells, sends a KnownRandomness on `channel`, waits there for a
// client's socket, and serves that client.
void run_ready_worker(int channel);

// This is the listener's side, which passes the client's socket to the worker. Returns false if the worker
// has gone.
[[nodiscard]] bool hand_over(int channel, int client);

}  // namespace crooked::service
