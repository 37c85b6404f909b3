// A Ticker interrupts the service's processes at a steady rate.
//
// A client can pass a descriptor along with its request, such as a TCP socket that is set to linger for
// hours. Whoever drops the last reference to it, by reading or closing the connection, sleeps until a signal
// comes. So no process of the service touches a connection without a Ticker.
#pragma once

#include <sys/time.h>

#include <chrono>
#include <csignal>

#include "base/not_copyable.h"

namespace crooked::service {

// While it exists, `on_tick` runs as the handler of SIGALRM after each interval, which must be under a
// second.
class Ticker : NotCopyable {
  public:
    // By default it only cuts sleeps short.
    explicit Ticker(
        std::chrono::microseconds interval = std::chrono::milliseconds(2),
        void (*on_tick)(int) = [](int /*signal*/) {}) {
        struct sigaction action {};
        action.sa_handler = on_tick;
        action.sa_flags = SA_RESTART;
        sigaction(SIGALRM, &action, nullptr);
        set_interval(static_cast<suseconds_t>(interval.count()));
    }
    ~Ticker() { set_interval(0); }

  private:
    static void set_interval(suseconds_t microseconds) {
        const itimerval timer{{0, microseconds}, {0, microseconds}};
        setitimer(ITIMER_REAL, &timer, nullptr);
    }
};

}  // namespace crooked::service
