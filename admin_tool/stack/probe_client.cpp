#include "stack/probe_client.h"

#include <sys/socket.h>

#include <array>

#include "base/error.h"
#include "cells/keeper.h"
#include "cells/process.h"
#include "stack/probe_protocol.h"

namespace crooked::probe {

std::string ask(const std::string& service, const std::string& file) {
    const std::string cell = cell::program();
    const std::string program = cell.substr(0, cell.rfind('/')) + "/crooked-probe";
    std::string unanswered = concat(std::string(1, broken), program, " could not be run, or did not answer");
    std::array<int, 2> ends{-1, -1};
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()) != 0) return unanswered;
    const Descriptor near_end(ends[0]);
    const Descriptor far_end(ends[1]);
    run_hidden({program, service, file}, far_end, far_end);  // the probe ends itself in time

    std::array<char, packet_limit> packet{};
    const ssize_t size = recv(near_end.get(), packet.data(), packet.size(), MSG_DONTWAIT);
    if (size > 0 && (packet[0] == loaded || packet[0] == loadable || packet[0] == broken)) {
        return {packet.data(), static_cast<std::size_t>(size)};
    }
    return unanswered;
}

}  // namespace crooked::probe
