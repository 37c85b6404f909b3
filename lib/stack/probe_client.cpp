// As with a cell, the caller's child is a keeper with no exit signal, so that a host which ignores or reaps
// SIGCHLD never hears of it. The probe ends itself in time, so this keeper only waits.
#include "stack/probe_client.h"

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>

#include "base/error.h"
#include "cells/process.h"
#include "stack/probe_protocol.h"

namespace crooked::probe {
namespace {

// A copy of a host that may have threads must take no lock, so these are bare system calls.
[[gnu::no_sanitize_address, gnu::no_sanitize_thread]] int keep(int channel, char** arguments) {
    for (int fd = 0; fd < 3; ++fd) {
        if ((fd == channel ? syscall(SYS_fcntl, fd, F_SETFD, 0) : syscall(SYS_dup3, channel, fd, 0)) < 0)
            return 1;
    }
    if (syscall(SYS_close_range, 3, ~0U, 0) != 0) return 1;
    const long child = syscall(SYS_clone, 0L, 0L, 0L, 0L, 0L);
    char* environment = nullptr;
    if (child == 0) syscall(SYS_execve, *arguments, arguments, &environment);
    if (child > 0) syscall(SYS_wait4, child, nullptr, __WALL, nullptr);
    return 0;
}

}  // namespace

std::string ask(std::string service, std::string file) {
    const std::string cell = cell::program();
    std::string program = cell.substr(0, cell.rfind('/')) + "/crooked-probe";
    std::array<char*, 4> arguments{program.data(), service.data(), file.data(), nullptr};
    std::array<int, 2> ends{-1, -1};
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()) != 0)
        fail_errno("cannot start ", program);
    const Descriptor near_end(ends[0]);
    const Descriptor far_end(ends[1]);

    // None of the host's handlers may run in the keeper.
    sigset_t all{};
    sigset_t before{};
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    const long keeper = syscall(SYS_clone, 0L, 0L, 0L, 0L, 0L);
    if (keeper == 0) syscall(SYS_exit_group, keep(far_end.get(), arguments.data()));
    pthread_sigmask(SIG_SETMASK, &before, nullptr);
    if (keeper > 0) TEMP_FAILURE_RETRY(syscall(SYS_wait4, keeper, nullptr, __WALL, nullptr));

    std::array<char, packet_limit> packet{};
    const ssize_t size = recv(near_end.get(), packet.data(), packet.size(), MSG_DONTWAIT);
    if (size > 0 && (packet[0] == loaded || packet[0] == loadable || packet[0] == broken)) {
        return {packet.data(), static_cast<std::size_t>(size)};
    }
    return concat(std::string(1, broken), program, " could not be run, or did not answer");
}

}  // namespace crooked::probe
