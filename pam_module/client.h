// A Client chooses who does the work. The module takes the first of four ways that answers:
//
//   1. the service, for a login that uses the system store, /etc/crooked;
//   2. a worker of its own, if the calling program can read the store;
//   3. the set-id helper, for a login that uses the system store;
//   4. libcrooked inside the calling program, but to hash only where `isolation` allows that.
//
// There are three exceptions to this order. A service that was busy is tried again after the others, and if
// it stays silent, they get a second try. A status request hashes nothing, so libcrooked may be asked before
// the worker and the helper. With isolation=off, a program that can read the store goes straight to
// libcrooked.
//
// Once a password has been sent, a verdict is final, and so is a fault such as a disagreement between the two
// SHA-512 libraries. If neither comes, the password may go to a worker, the helper or the service again, but
// never to libcrooked. If no way answers, the result is `fault`.
//
// The untrusted hash libraries run in "cells", which are sandboxed processes. With isolation=off, libcrooked
// loads them into the calling program instead. With isolation=auto, the worker or libcrooked loads them
// itself if a security policy forbids cells. It does not do so for a set-id program, or after the service has
// failed in a way that an attacker could have caused.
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
    Result status();
    Result status_without_service();
    Result verify();
    Result verify_without_service();
    Result plan_change();
    Result ask_for_change(Verb verb);

    Result ask_service(Verb verb);
    Result wait_for_service(Verb verb);
    Result ask_worker(Verb verb);
    Result fall_back(Verb verb);
    [[nodiscard]] bool goes_straight_to_libcrooked() const;

    const Call& call_;
    Messenger messenger_;
    bool may_read_store_;
    std::optional<bool> needs_decoy_;
    // The service's last result was `busy`, so it is worth waiting for once every other way has failed.
    bool service_is_busy_ = false;
    // The service has let its time pass without any reply, so later requests of this call skip it, unless it
    // has answered again meanwhile.
    bool service_is_silent_ = false;
    // The worker is missing, is forbidden by a policy, or has declined. It is not started again on the same
    // terms, and isolation=auto may fall back on libcrooked.
    bool worker_has_declined_ = false;
};

}  // namespace crooked::pam
