// What passes between the module and crooked-chkpwd. It is private, and may change in any release.
//
// The request, on standard input:  verb NUL user NUL password NUL
// The reply, on standard output:   the exit status as a digit, then the cause of a failure
#pragma once

#include <climits>

#include "base/secret.h"

namespace crooked::helper {

// A request fits in one atomic write to an empty pipe, so the module never blocks on it.
constexpr std::size_t max_message_size = PIPE_BUF;

constexpr std::string_view verb_status = "status";
constexpr std::string_view verb_verify = "verify";

enum class Reply { right = 0, wrong = 1, refused = 2, failed = 3, not_enrolled = 4, enrolled = 5 };

constexpr char digit_of(Reply reply) {
    return static_cast<char>('0' + static_cast<int>(reply));
}

struct Request {
    std::string_view verb;
    std::string_view user;
    std::string_view password;
};

inline Secret format_request(const Request& request) {
    Secret text;
    for (const std::string_view field : {request.verb, request.user, request.password}) {
        text.append(field);
        text.append(std::string(1, '\0'));
    }
    return text;
}

// Nothing unless the text is exactly one request.
inline std::optional<Request> parse_request(std::string_view text) {
    const std::size_t size = text.size();
    const Request request{take_until(text, '\0'), take_until(text, '\0'), take_until(text, '\0')};
    const bool whole = size == request.verb.size() + request.user.size() + request.password.size() + 3;
    if (!whole || !text.empty() || (request.verb != verb_status && request.verb != verb_verify)) {
        return std::nullopt;
    }
    return request;
}

}  // namespace crooked::helper
