// This file runs crooked-hostcheck and reads its answer.
#include "requests/hostcheck.h"

#include "base/error.h"
#include "process/installed.h"

namespace crooked::hostcheck {
namespace {

// A login must still succeed if the program stalls, and login(1) gives up after a minute.
constexpr std::chrono::seconds patience(20);

// The program answers with a plus sign, or with a minus sign and a reason.
std::string ask(std::vector<std::string> words) {
    try {
        words.insert(words.begin(), libexec_program("crooked-hostcheck"));
        const std::string answer = ask_program(words, patience);
        return answer == "+"       ? ""
               : answer.size() > 1 ? answer.substr(1)
                                   : "crooked-hostcheck has failed without giving a reason";
    } catch (const Error& error) {
        return error.what();
    }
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
    // A root that has its marker already must be able to change an expired password, whatever has gone wrong.
    if (!reason.empty() && change != RootChange::keeps_marker) fail(Fault::refused, reason);
}

}  // namespace crooked::hostcheck
