#include "fuzz.h"
#include "helper_protocol.h"

using namespace crooked;

void fuzz(std::string_view input) {
    const auto request = helper::parse_request(input);
    if (!request) return;
    must_hold(input.starts_with(request->verb));
    must_hold(input.ends_with(
        concat(request->user, std::string(1, '\0'), request->password, std::string(1, '\0'))));
    must_hold(request->service.size() <= helper::max_origin_size &&
              request->remote_host.size() <= helper::max_origin_size);

    const Secret text = helper::format_request(*request);
    const auto again = helper::parse_request(text.reveal());
    must_hold(again && helper::format_request(*again).reveal() == text.reveal());
}
