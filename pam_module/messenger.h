// A Messenger carries one request by the way that it is told, and reports how the attempt has ended. It
// chooses neither a way nor an isolation: ways.h does.
#pragma once

#include "call.h"
#include "installation.h"
#include "process/child.h"
#include "ways.h"

namespace crooked::pam {

using protocol::Result;
using protocol::Verb;

class Messenger : NotCopyable {
  public:
    explicit Messenger(const Call& call);

    // Sends the verb with the passwords that it needs. For `verify`, another process first gets an offer, and
    // gets the password only if it takes the offer.
    [[nodiscard]] Attempt take(Step step, Verb verb);

    // Returns the last answer, whose text is the cause of a fault or a message for the user.
    [[nodiscard]] const protocol::Reply& reply() const { return reply_; }
    // Returns `fault`, and sets the reply's text to the reasons why each way has given no answer.
    Result give_up();

    // Waits for the program's end, if one is running.
    void finish() { program_.wait(); }

  private:
    Ending ask_service(Verb verb);
    Ending call_service(Verb verb, const protocol::Etc& etc);
    Ending wait_for_service(Verb verb);
    // It starts the worker or the helper, unless that one is still running from an earlier request.
    Ending ask_program(InstalledFile::Name program, Verb verb);
    Ending ask_library(Verb verb);

    void prepare(Verb verb);
    void wipe_passwords();
    Ending ask_over_socket(int socket, Verb verb);
    Ending exchange(int socket, Verb verb);
    // Returns nothing once a whole reply has come.
    std::optional<Ending> receive(int socket, int& patience_ms);
    [[nodiscard]] bool take_reply();
    [[nodiscard]] Ending ending_of_reply(Verb verb) const;
    Ending because(const char* reason, Ending ending);
    void note_reason();

    const Call& call_;
    protocol::Request request_{};
    protocol::Reply reply_{};
    protocol::Text<1024> reasons_{};
    Child program_;
    InstalledFile::Name running_ = InstalledFile::Name::worker;
    bool has_met_service_ = false;
    std::optional<std::int64_t> service_gone_since_;  // in milliseconds
    Attempt attempt_{};                               // the one that is under way
};

}  // namespace crooked::pam
