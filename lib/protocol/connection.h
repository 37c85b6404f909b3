// This is a server's end of the protocol. It reads and checks requests, which may be hostile, and sends
// replies.
#pragma once

#include <chrono>
#include <functional>
#include <memory>

#include "base/secret.h"
#include "protocol/protocol.h"

namespace crooked::protocol {

CROOKED_PRIVATE Reply make_reply(Result result, std::string_view text = {});

// Returns the reply that refuses these bytes, or nothing if they are exactly one sound request.
CROOKED_PRIVATE std::optional<Reply> find_refusal(std::string_view bytes);

// Runs `answer`, and turns an exception into a reply that names its cause. No exception becomes a verdict.
CROOKED_PRIVATE Reply catching_faults(const std::function<Reply()>& answer);

class CROOKED_PRIVATE Connection {
  public:
    explicit Connection(int socket) : socket_(socket) {}

    // Waits for as long as it takes, as a program does while its caller shows a prompt.
    void wait_for_request() const;
    // Returns null if the client has hung up, or if its request was refused and it has been told why.
    [[nodiscard]] std::unique_ptr<Wiped<Request>> receive(std::chrono::milliseconds patience) const;
    // It never waits: a client that does not read its replies loses the connection.
    void send(const Reply& reply) const;

  private:
    int socket_;
};

}  // namespace crooked::protocol
