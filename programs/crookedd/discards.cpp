// This file hands the last reference to unwanted connections to a child that does nothing but exit.
#include "discards.h"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cerrno>

namespace crooked::service {

void Discards::add(Descriptor connection) {
    // After the shutdown no more data can arrive, so a connection that has none is safe to close here.
    shutdown(connection.get(), SHUT_RDWR);
    int unread = 0;
    if (ioctl(connection.get(), FIONREAD, &unread) != 0 || unread != 0) {
        with_unread_data_.push_back(std::move(connection));
    }
}

void Discards::close_all() {
    // Some closes ignore signals and never end. Children that are stuck in one must not use up the host's
    // processes.
    constexpr std::size_t most_children = 64;
    if (with_unread_data_.empty() || children_.size() >= most_children) return;
    std::array<int, 2> ends{-1, -1};
    const bool has_pipe = pipe2(ends.data(), O_CLOEXEC) == 0;
    const Descriptor reading(ends[0]);
    const Descriptor writing(ends[1]);
    const pid_t child = has_pipe ? fork() : -1;
    if (child == 0) {
        // The pipe ends when the parent returns, and by then the parent has closed its copies.
        close(writing.get());
        char byte = 0;
        _exit(TEMP_FAILURE_RETRY(read(reading.get(), &byte, 1)) == 0 ? 0 : 1);
    }
    if (child < 0) return;
    with_unread_data_.clear();
    children_.insert(child);
}

}  // namespace crooked::service
