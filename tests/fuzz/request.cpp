// The input is all that a client of the service, the worker or the helper sends on its connection.
#include <sys/socket.h>

#include "base/file.h"
#include "fuzz.h"
#include "protocol/connection.h"

using namespace crooked;
using namespace crooked::protocol;

void fuzz(std::string_view input) {
    std::array<int, 2> ends{};
    must_hold(socketpair(AF_UNIX, SOCK_STREAM, 0, ends.data()) == 0);
    const Descriptor client(ends[0]);
    const Descriptor server(ends[1]);
    must_hold(send(client.get(), input.data(), input.size(), MSG_DONTWAIT) ==
              static_cast<ssize_t>(input.size()));

    const auto request = Connection(server.get()).receive(std::chrono::milliseconds(0));
    Reply reply{};
    const ssize_t replied = recv(client.get(), &reply, sizeof reply, MSG_DONTWAIT);
    if (!request) {
        // Every refusal says why, and none can pass for a verdict.
        must_hold(replied == sizeof reply && reply.version == version && !reply.text.view().empty());
        must_hold(reply.result == Result::malformed || reply.result == Result::declined ||
                  reply.result == Result::busy);
        return;
    }
    must_hold(replied < 0 && input.size() == sizeof(Request) && request->version == version);
    must_hold(std::memcmp(static_cast<const Request*>(request.get()), input.data(), input.size()) == 0);
    must_hold(request->verb >= Verb::status && request->verb <= Verb::store_password);
    must_hold(request->isolation <= Isolation::off);
    must_hold(request->user.view().size() < request->user.size() &&
              request->password.view().size() < request->password.size() &&
              request->options.named_store.view().size() < request->options.named_store.size());
}
