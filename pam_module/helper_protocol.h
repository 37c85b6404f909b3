// What passes between the module and crooked-chkpwd. It is private, but a screen that was locked before an
// upgrade still holds the old module, so the helper takes the last release's requests too.
//
// The request, on standard input:  verb [LF service LF remote host] NUL user NUL password NUL
// The reply, on standard output:   the exit status as a digit, then the cause of a failure
#pragma once

#include <algorithm>
#include <climits>

#include "base/secret.h"

namespace crooked::helper {

// A request fits in one atomic write to an empty pipe, so the module never blocks on it.
constexpr std::size_t max_message_size = PIPE_BUF;

constexpr std::string_view verb_status = "status";
constexpr std::string_view verb_verify = "verify";

constexpr std::size_t max_origin_size = 255;  // of the service, and of the remote host

enum class Reply {
    right = 0,
    wrong = 1,
    refused = 2,
    failed = 3,
    not_enrolled = 4,
    enrolled = 5,
    guarded = 6
};

constexpr char digit_of(Reply reply) {
    return static_cast<char>('0' + static_cast<int>(reply));
}

struct Request {
    std::string_view verb;
    std::string_view user;
    std::string_view password;
    // For the log. They are the caller's word.
    std::string_view service;
    std::string_view remote_host;
};

inline Secret format_request(const Request& request) {
    const std::string head = concat(request.verb, "\n", request.service.substr(0, max_origin_size), "\n",
                                    request.remote_host.substr(0, max_origin_size));
    Secret text;
    for (const std::string_view field : {std::string_view(head), request.user, request.password}) {
        text.append(field);
        text.append(std::string(1, '\0'));
    }
    return text;
}

// Nothing unless the text is exactly one request.
inline std::optional<Request> parse_request(std::string_view text) {
    if (!text.ends_with('\0') || std::count(text.begin(), text.end(), '\0') != 3) return std::nullopt;
    std::string_view head = take_until(text, '\0');
    const Request request{take_until(head, '\n'), take_until(text, '\0'), take_until(text, '\0'),
                          take_until(head, '\n').substr(0, max_origin_size), head.substr(0, max_origin_size)};
    if (request.verb != verb_status && request.verb != verb_verify) return std::nullopt;
    return request;
}

}  // namespace crooked::helper
