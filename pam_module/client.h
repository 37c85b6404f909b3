// Choosing who does the work. The module takes the first of four ways that answers:
//
//   1. the service, for a login to a system account;
//   2. a worker of its own, if the calling program can read the store;
//   3. the set-id helper, for a login to a system account;
//   4. libcrooked inside the calling program, but to hash only where `isolation` allows that.
//
// Any answer to a password is final, a fault or an alarm too. If no way answers, the result is `fault`.
#pragma once

#include "messenger.h"

namespace crooked::pam {

class Client {
  public:
    explicit Client(const Call& call);

    // Sends a request of the protocol, with the passwords that the PAM items hold.
    Result ask(Verb verb);
    [[nodiscard]] const protocol::Reply& reply() const { return messenger_.reply(); }
    // Ends the worker or the helper. One of them may serve several requests of one PAM call.
    void finish() { messenger_.finish(); }

  private:
    Result status();
    Result status_without_service();
    Result verify();
    Result plan_change();
    Result ask_for_change(Verb verb);

    Result ask_service(Verb verb);
    Result wait_for_service(Verb verb);
    Result ask_worker(Verb verb);
    Result fall_back(Verb verb);
    [[nodiscard]] bool hashes_in_caller() const;

    const Call& call_;
    Messenger messenger_;
    bool may_read_store_;
    bool service_is_busy_ = false;
    bool service_is_silent_ = false;
    bool worker_is_forbidden_ = false;
};

}  // namespace crooked::pam
