// A Client has the module's requests answered. It takes the steps that ways.h chooses, and has a Messenger
// carry them out. If no way answers, the result is `fault`.
#pragma once

#include <optional>

#include "messenger.h"

namespace crooked::pam {

class Client {
  public:
    explicit Client(const Call& call);

    // Sends a request of the protocol, with the passwords that the PAM items hold.
    Result ask(Verb verb);
    [[nodiscard]] const protocol::Reply& reply() const { return messenger_.reply(); }
    // Returns true if the host has a store, and no name service knows the user's name. Such a name gets a
    // prompt and a decoy check, so that it looks like an enrolled one.
    [[nodiscard]] bool needs_decoy();
    // Ends the worker or the helper. One of them may serve several requests of one PAM call.
    void finish() { messenger_.finish(); }

  private:
    // Returns nothing if no way has answered.
    std::optional<Result> walk(Verb verb);
    std::optional<Result> plan_change();

    const Call& call_;
    Messenger messenger_;
    Caller caller_;
    std::optional<bool> needs_decoy_;
    // A call makes five requests at most: a plan, a status, and three tries at a new password.
    std::array<Attempt, 5 * most_attempts> attempts_{};
    std::size_t attempts_made_ = 0;
};

}  // namespace crooked::pam
