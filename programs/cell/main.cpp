// crooked-cell enters a sandbox, and only then loads one hash library and answers for it on descriptor 0.
// lib/cells/cell.cpp starts it, with no other descriptor and no environment. It is not set-id.
#include <unistd.h>

#include <cstdio>
#include <cstdlib>

#include "cells/library.h"
#include "sandbox.h"

using namespace crooked::cell;

int main(int argc, char** argv) {
    const std::size_t letters = argc == 4 ? std::strlen(argv[1]) : 0;
    if (letters < 3 || letters > 4 || argv[1][0] != protocol_version) {
        dprintf(STDERR_FILENO, "crooked-cell is run by libcrooked; see crooked-cell(8)\n");
        return 2;
    }
    const Greeting greeting = enter({Sandbox::Loads::one_hash_library,
                                     {static_cast<Landlock>(argv[1][2]), static_cast<Allowance>(argv[1][3])},
                                     static_cast<uid_t>(std::strtoul(argv[2], nullptr, 10)),
                                     static_cast<gid_t>(std::strtoul(argv[3], nullptr, 10)),
                                     {}});
    if (write(STDIN_FILENO, &greeting, sizeof greeting) < 0 || greeting.state != Greeting::State::sandboxed) {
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
