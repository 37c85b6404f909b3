// This file receives and validates requests, sends replies, and turns a server's exceptions into replies.
#include "protocol/connection.h"

#include <cxxabi.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/error.h"

namespace crooked::protocol {
namespace {

template <typename... Texts>
bool all_end_in_nul(const Texts&... texts) {
    return ((texts.back() == '\0') && ...);
}

bool is_sound(const Request& request) {
    const Options& options = request.options;
    return request.verb >= Verb::status && request.verb <= Verb::store_password &&
           request.isolation <= Isolation::off &&
           std::max({request.is_set_id, request.is_forced_change, request.must_not_write, options.has_cost,
                     options.enroll, options.obscure, options.enforce_for_root}) <= 1 &&
           all_end_in_nul(options.method, options.named_store, request.pam_service, request.remote_host,
                          request.user, request.password, request.old_password);
}

bool has_other_version(std::string_view bytes) {
    return bytes.size() >= sizeof version && std::memcmp(bytes.data(), &version, sizeof version) != 0;
}

}  // namespace

Reply make_reply(Result result, std::string_view text) {
    Reply reply{version, result, 0, 0, 0, {}};
    reply.text.assign(log_text(text));
    return reply;
}

std::optional<Reply> find_refusal(std::string_view bytes) {
    if (has_other_version(bytes)) {
        return make_reply(Result::declined,
                          "the request is not in a version of the protocol that this crooked knows");
    }
    if (bytes.size() > sizeof(Request)) return make_reply(Result::malformed, "the request is too long");
    if (bytes.size() < sizeof(Request)) return make_reply(Result::malformed, "the request is cut short");
    const auto request = std::make_unique<Wiped<Request>>();
    std::memcpy(static_cast<Request*>(request.get()), bytes.data(), bytes.size());
    if (!is_sound(*request)) return make_reply(Result::malformed, "the request is malformed");
    return std::nullopt;
}

Reply catching_faults(const std::function<Reply()>& answer) {
    const char* cause = "crooked has met an internal error";
    try {
        return answer();
    } catch (const Error& error) {
        return make_reply(error.fault() == Fault::in_use ? Result::store_in_use : Result::fault,
                          error.what());
    } catch (const abi::__forced_unwind&) {
        throw;  // the calling program is cancelling this thread, and aborts if that is stopped
    } catch (const std::bad_alloc&) {
        cause = "out of memory";
    } catch (...) {
        // The standard library's own texts would mean nothing to an administrator.
    }
    Reply reply{version, Result::fault, 0, 0, 0, {}};
    reply.text.assign(cause);
    return reply;
}

void Connection::wait_for_request() const {
    pollfd readable{socket_, POLLIN, 0};
    TEMP_FAILURE_RETRY(poll(&readable, 1, -1));
}

std::unique_ptr<Wiped<Request>> Connection::receive(std::chrono::milliseconds patience) const {
    using std::chrono::steady_clock;
    const auto deadline = steady_clock::now() + patience;
    // The extra byte shows a request that is too long.
    Secret buffer;
    buffer.resize(sizeof(Request) + 1);
    std::size_t held = 0;
    while (held < sizeof(Request) && !has_other_version({buffer.data(), held})) {
        const ssize_t got = recv(socket_, buffer.data() + held, buffer.size() - held, MSG_DONTWAIT);
        if (got == 0 || (got < 0 && errno != EAGAIN && errno != EINTR)) break;
        held += static_cast<std::size_t>(std::max<ssize_t>(got, 0));
        const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - steady_clock::now());
        // Bytes that have arrived already are still read, unless the client manages to make each read slow.
        if (got > 0 && (held >= sizeof(Request) || left > -std::chrono::seconds(1))) continue;
        if (left.count() <= 0) {
            send(make_reply(Result::busy, "the request did not arrive in time"));
            return nullptr;
        }
        pollfd readable{socket_, POLLIN, 0};
        poll(&readable, 1, static_cast<int>(left.count()));
    }
    if (held == 0) return nullptr;
    if (const auto refusal = find_refusal({buffer.data(), held})) {
        send(*refusal);
        return nullptr;
    }
    auto request = std::make_unique<Wiped<Request>>();
    std::memcpy(static_cast<Request*>(request.get()), buffer.data(), sizeof(Request));
    return request;
}

void Connection::send(const Reply& reply) const {
    const ssize_t sent =
        TEMP_FAILURE_RETRY(::send(socket_, &reply, sizeof reply, MSG_DONTWAIT | MSG_NOSIGNAL));
    if (sent != sizeof reply) shutdown(socket_, SHUT_RDWR);
}

}  // namespace crooked::protocol
