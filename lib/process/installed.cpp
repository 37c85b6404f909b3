// This file derives the paths of crooked's programs from libcrooked's own, and runs one with a time limit.
#include "process/installed.h"

#include <dlfcn.h>
#include <poll.h>
#include <sys/socket.h>

#include <array>

#include "base/error.h"
#include "process/child.h"

namespace crooked {
namespace {

std::string beside_library(std::string_view relative) {
    static const char anchor = 0;
    Dl_info library{};
    if (dladdr(&anchor, &library) == 0 || library.dli_fname[0] != '/') {
        fail(Fault::system,
             "cannot find crooked's programs, because libcrooked was loaded by a relative path");
    }
    const std::string_view file = library.dli_fname;
    return concat(file.substr(0, file.rfind('/')), "/", relative);
}

}  // namespace

std::string libexec_program(std::string_view name) {
    return beside_library(concat(CROOKED_LIBEXECDIR_FROM_LIBDIR "/", name));
}

std::string helper_program() {
    return beside_library(CROOKED_SBINDIR_FROM_LIBDIR "/crooked-chkpwd");
}

std::string ask_program(std::vector<std::string> command, std::chrono::seconds patience) {
    Child child;
    errno = child.start(pointers_to(command).data(), SOCK_SEQPACKET, Child::Visibility::hidden);
    if (errno != 0) fail_errno("cannot start ", command.front());

    std::array<char, 2048> packet{};
    // The clock decides, because a timer interrupts every wait in the service.
    const auto deadline = std::chrono::steady_clock::now() + patience;
    while (std::chrono::steady_clock::now() < deadline) {
        pollfd readable{child.socket(), POLLIN, 0};
        const bool has_ended = child.has_ended();
        if (poll(&readable, 1, 1000) <= 0 && !has_ended) continue;
        const ssize_t size = recv(child.socket(), packet.data(), packet.size(), MSG_DONTWAIT);
        if (size <= 0) break;
        return {packet.data(), static_cast<std::size_t>(size)};
    }
    fail(Fault::system, command.front(), " gave no answer");
}

}  // namespace crooked
