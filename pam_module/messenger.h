// A Messenger carries one request to the service, to a program or to libcrooked, and brings its answer back.
//
// An "answer" is a result that ends the request: a verdict or a fault. A way that gives none yields one of
// three other results. `other_etc` means that the service has other account files than we have. `declined`
// means that the service or the program is absent, or that a policy or the server itself rules it out. `busy`
// covers all else: silence, a lost connection, a lack of resources, or a libcrooked that does not load.
#pragma once

#include <utility>

#include "call.h"
#include "installation.h"
#include "programs/child.h"

namespace crooked::pam {

using protocol::Result;
using protocol::Verb;

[[nodiscard]] constexpr bool is_answer(Result result) {
    return result != Result::declined && result != Result::busy && result != Result::other_etc;
}

// Reads a clock that never goes back.
std::int64_t milliseconds_now();

class Messenger {
  public:
    explicit Messenger(const Call& call);
    Messenger(const Messenger&) = delete;
    Messenger& operator=(const Messenger&) = delete;

    // These three send the verb with the passwords that it needs. For `verify`, the first two send an offer
    // before that, and send the password only if the offer is taken.
    Result ask_service(Verb verb, int patience_ms);
    // It starts the worker or the helper, unless that one is still running from an earlier request.
    Result ask_program(InstalledFile::Name program, Verb verb);
    Result ask_library(Verb verb);

    // Returns true if libcrooked may no longer stand in for the worker in this call. It may still answer a
    // status request, which hashes nothing.
    [[nodiscard]] bool forbids_fall_back() const {
        return requires_cells_ || requires_cells_for_now_ || has_sent_password();
    }
    // Stops insisting on cells because of the service's silence. Returns true if nothing else requires them,
    // so that the other ways deserve a second try.
    [[nodiscard]] bool stop_requiring_cells() {
        return std::exchange(requires_cells_for_now_, false) && !requires_cells_ && !has_sent_password();
    }
    [[nodiscard]] bool has_sent_password() const { return passwords_sent_ > 0; }
    // Returns true if the server of the last request said nothing at all in the time that it had.
    [[nodiscard]] bool met_silence() const { return met_silence_; }
    // Returns the last answer, whose text is the cause of a fault or a message for the user.
    [[nodiscard]] const protocol::Reply& reply() const { return reply_; }
    // Returns `fault`, and sets the reply's text to the reasons why each way has given no answer.
    Result give_up();

    // Waits for the program's end, if one is running.
    void finish() { program_.wait(); }

  private:
    Result start_and_ask(InstalledFile::Name program, Verb verb);
    void prepare(Verb verb);
    void wipe_passwords();
    Result ask_over_socket(int socket, Verb verb, int patience_ms);
    Result exchange(int socket, Verb verb, int patience_ms);
    [[nodiscard]] bool receive(int socket, int& patience_ms);
    [[nodiscard]] bool take_reply();
    Result no_answer(Result result, const char* way, const char* reason);

    const Call& call_;
    protocol::Request request_{};
    protocol::Reply reply_{};
    protocol::Text<1024> reasons_{};
    Child program_;
    InstalledFile::Name running_ = InstalledFile::Name::worker;
    int passwords_sent_ = 0;       // counts the requests that have carried a password to another process
    bool requires_cells_ = false;  // the service has failed in a way that an attacker could have caused
    // The service has been silent, perhaps only because a user is flooding it.
    bool requires_cells_for_now_ = false;
    bool met_silence_ = false;
};

}  // namespace crooked::pam
