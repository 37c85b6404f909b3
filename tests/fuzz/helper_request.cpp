#include "fuzz.h"
#include "helper_protocol.h"

using namespace crooked;

void fuzz(std::string_view input) {
    if (const auto request = helper::parse_request(input)) {
        must_hold(helper::format_request(*request).reveal() == input);
    }
}
