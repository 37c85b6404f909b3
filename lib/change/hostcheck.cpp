#include "change/hostcheck.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/error.h"
#include "cells/keeper.h"
#include "cells/process.h"

namespace crooked::hostcheck {
namespace {

std::string ask(std::vector<std::string> words) {
    const std::string cell = cell::program();
    const std::string program = cell.substr(0, cell.rfind('/')) + "/crooked-hostcheck";
    words.insert(words.begin(), program);
    std::array<int, 2> ends{};
    if (pipe2(ends.data(), O_CLOEXEC | O_NONBLOCK) != 0) fail_errno("cannot start ", program);
    const Descriptor near_end(ends[0]);
    const Descriptor far_end(ends[1]);
    if (run_hidden(words, near_end, far_end) == 0) return {};
    std::array<char, 1024> reason{};
    return read(near_end.get(), reason.data(), reason.size() - 1) > 0 ? reason.data() : program + " failed";
}

}  // namespace

std::string stack_obstacle() {
    return ask({"stack"});
}

std::string console_obstacle() {
    return ask({"console"});
}

void guard_console(const Site& /*site*/, RootChange change, std::string_view name) {
    const std::string reason = ask({"root", {static_cast<char>(change)}, std::string(name)});
    if (!reason.empty()) fail(Fault::refused, reason);
}

}  // namespace crooked::hostcheck
