// The input is what a module of release 0.1 or 0.2 writes to the set-id helper.
#include "fuzz.h"
#include "old_protocol.h"
#include "protocol/connection.h"

using namespace crooked;

void fuzz(std::string_view input) {
    protocol::Request request{};
    if (!old_protocol::parse_request(input, request)) return;
    must_hold(input.starts_with(request.verb == protocol::Verb::verify ? "verify" : "status"));
    // The name is never cut, and a password is cut only if it stays too long.
    const std::string nul(1, '\0');
    const std::string_view password = request.password.view();
    const std::string end = concat(nul, request.user.view(), nul, password);
    must_hold(password.size() > 511 ? input.find(end) != input.npos : input.ends_with(end + nul));

    request.version = protocol::version;
    must_hold(!protocol::find_refusal({reinterpret_cast<const char*>(&request), sizeof request}));
}
