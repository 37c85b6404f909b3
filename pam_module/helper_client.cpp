#include "helper_client.h"

#include <fcntl.h>
#include <unistd.h>

#include <array>

#include "base/error.h"
#include "cells/keeper.h"
#include "cells/process.h"
#include "helper_protocol.h"

namespace crooked::pam {
namespace {

using helper::Reply;

struct Pipe {
    Pipe() {
        std::array<int, 2> ends{};
        if (pipe2(ends.data(), O_CLOEXEC | O_NONBLOCK) != 0) fail_errno("cannot make a pipe for the helper");
        read_end = Descriptor(ends[0]);
        write_end = Descriptor(ends[1]);
    }
    Descriptor read_end;
    Descriptor write_end;
};

// Nothing here waits for the end of a pipe, which a child of another thread could hold open for ever: the
// request is written before the helper starts, and the reply is read after it has ended.
Reply ask_helper(const Call& call, std::string_view verb, const std::string& user,
                 std::string_view password) {
    const std::string path = cell::beside_library(CROOKED_HELPER_FROM_LIBDIR);
    const Pipe request;
    const Pipe reply;
    const Secret text =
        helper::format_request({verb, user, password, call.item(PAM_SERVICE), call.item(PAM_RHOST)});
    if (write(request.write_end.get(), text.c_str(), text.size()) != static_cast<ssize_t>(text.size())) {
        fail_errno("cannot write to the helper");
    }
    const std::optional<int> status = run_hidden({path}, request.read_end, reply.write_end);

    std::array<char, helper::max_message_size> buffer{};
    const ssize_t size = read(reply.read_end.get(), buffer.data(), buffer.size() - 1);
    if (size <= 0) fail(Fault::system, path, " gave no answer; check that it is installed");
    const auto answer = static_cast<Reply>(buffer[0] - '0');
    if (status && *status != static_cast<int>(answer)) {
        fail(Fault::system, path, " did not end as it said it would");
    }
    if (answer == Reply::refused || answer == Reply::failed) fail(Fault::system, "helper: ", &buffer[1]);
    return answer;
}

// A process that may read shadow finds the store closed only under a policy such as AppArmor's.
template <typename Look>
auto unless_confined(const Site& site, const Look& look) -> std::optional<decltype(look())> {
    try {
        return look();
    } catch (const Error& error) {
        if (!site.is_system() || error.fault() != Fault::denied) throw;
        return std::nullopt;
    }
}

}  // namespace

bool has_no_store(const Site& site) {
    const auto is_missing = [&](std::string_view name) {
        return access(site.in_store(name).c_str(), F_OK) != 0 && errno == ENOENT;
    };
    return is_missing("current") && is_missing("protected");
}

Finding find_judge(const Call& call, const Site& site, const std::string& user) {
    const Judge judge = unless_confined(site, [&] { return judge_of(site, user); }).value_or(Judge::helper);
    if (judge != Judge::helper) return {judge, Access::direct};
    const Reply reply =
        has_no_store(site) ? Reply::not_enrolled : ask_helper(call, helper::verb_status, user, {});
    if (reply == Reply::not_enrolled) return {Judge::others, Access::by_helper};
    return {reply == Reply::guarded ? Judge::guard : Judge::record, Access::by_helper};
}

Check verify_by(Access access, const Call& call, const Site& site, const std::string& user,
                const Secret& password) {
    if (access == Access::direct) {
        if (auto check = unless_confined(site, [&] { return verify(site, user, password); })) {
            return std::move(*check);
        }
    }
    call.debug("the store is closed to this process; asking the helper");
    const Reply reply = ask_helper(call, helper::verb_verify, user, password.reveal());
    Check check;
    if (reply == Reply::right) check.verdict = Verdict::right;
    if (reply == Reply::not_enrolled) check.verdict = Verdict::not_enrolled;
    return check;
}

}  // namespace crooked::pam
