// This is the protocol of the module in releases 0.1 and 0.2. A screen that was locked before an upgrade
// still holds that module, so the helper goes on answering it.
//
// The request, on a pipe at standard input:  verb [LF service LF remote host] NUL user NUL password NUL
// The reply, on a pipe at standard output:   the exit status as a digit, and then the cause of a failure
#pragma once

#include <algorithm>
#include <climits>

#include "base/text.h"
#include "protocol/protocol.h"

namespace crooked::old_protocol {

constexpr std::size_t max_message_size = PIPE_BUF;

enum class Exit {
    right = 0,
    wrong = 1,
    refused = 2,
    failed = 3,
    not_enrolled = 4,
    enrolled = 5,
    // crooked checks this account's password even if it has no record, as on a protected host. The module of
    // 0.2 then keeps a refused password from pam_unix. The module of 0.1 does not know this answer.
    ours_by_protection = 6
};

// Fills in the request's verb, user, password and origin. Returns false unless the text is exactly one
// request.
inline bool parse_request(std::string_view text, protocol::Request& request) {
    if (!text.ends_with('\0') || std::count(text.begin(), text.end(), '\0') != 3) return false;
    std::string_view head = take_until(text, '\0');
    const std::string_view verb = take_until(head, '\n');
    request.verb = verb == "verify" ? protocol::Verb::verify : protocol::Verb::status;
    request.pam_service.assign(take_until(head, '\n'));
    request.remote_host.assign(head);
    const bool name_fits = request.user.assign(take_until(text, '\0'));
    request.password.assign(take_until(text, '\0'));
    return name_fits && (verb == "verify" || verb == "status");
}

}  // namespace crooked::old_protocol
