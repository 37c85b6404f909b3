// crooked-cell: locks itself, and only then loads one hash library and answers for it on descriptor 0.
// cells/process.cpp starts it, with no other descriptor and no environment. It is not set-id.
#include <unistd.h>

#include <cstdio>
#include <cstdlib>

#include "cells/library.h"
#include "lock.h"

using namespace crooked::cell;

namespace {

Greeting lock(char landlock, const char* uid, const char* gid) {
    close(STDOUT_FILENO);
    close(STDERR_FILENO);
    if (setsid() < 0) return refusal(errno);  // no controlling terminal
    const Outcome user = drop_privileges(static_cast<uid_t>(std::strtoul(uid, nullptr, 10)),
                                         static_cast<gid_t>(std::strtoul(gid, nullptr, 10)));
    if (user == Outcome::failed) return refusal(errno);
    const Outcome files =
        landlock == static_cast<char>(Landlock::tried) ? restrict_files() : Outcome::unavailable;
    // Policy may forbid Landlock. A limit, which the person at the prompt can set, may not.
    if (files == Outcome::failed && refusal(errno).state == Greeting::State::failed) return refusal(errno);
    // Even with no capability, root can read shadow.
    if (user == Outcome::denied && files != Outcome::done) return refusal(EPERM);
    if (restrict_system_calls() != Outcome::done) return refusal(errno);
    return {Greeting::State::locked, files == Outcome::done, user == Outcome::done};
}

}  // namespace

int main(int argc, char** argv) {
    if (argc != 4 || std::strlen(argv[1]) != 3 || argv[1][0] != version) {
        dprintf(STDERR_FILENO, "crooked-cell is run by libcrooked; see crooked-cell(8)\n");
        return 2;
    }
    const Greeting greeting = lock(argv[1][2], argv[2], argv[3]);
    if (write(STDIN_FILENO, &greeting, sizeof greeting) < 0 || greeting.state != Greeting::State::locked) {
        return 1;
    }

    // From here on this process is the library's, and the caller trusts nothing that it says.
    const Library library(static_cast<Name>(argv[1][1]));
    static Request request;
    static Reply reply;
    for (;;) {
        const ssize_t size = read(STDIN_FILENO, &request, sizeof request);
        if (size < static_cast<ssize_t>(head_size)) _exit(0);
        const std::size_t reply_size = library.answer(request, static_cast<std::size_t>(size), reply);
        if (write(STDIN_FILENO, reply.data(), reply_size) < 0) _exit(1);
    }
}
