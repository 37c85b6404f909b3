// This file runs crooked-hostcheck and reads its answer.
#include "worker/hostcheck.h"

#include "base/error.h"
#include "programs/installed.h"

namespace crooked::hostcheck {
namespace {

// A login must still succeed if the program stalls, and login(1) gives up after a minute.
constexpr std::chrono::seconds short_patience(20);
// Root's hash is retired only after our rescue prompt has been put in place, which can include a slow reload
// of systemd.
constexpr std::chrono::minutes long_patience(2);

// The program answers with a plus sign, or with a minus sign and a reason.
std::string ask(std::vector<std::string> words, std::chrono::seconds patience) {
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
    return ask({"stack"}, short_patience);
}

std::string console_obstacle() {
    return ask({"console"}, short_patience);
}

void guard_console(const Site& /*site*/, RootChange change, std::string_view name) {
    const auto patience = change == RootChange::lost_last_marker ? short_patience : long_patience;
    const std::string reason = ask({"root", {static_cast<char>(change)}, std::string(name)}, patience);
    // A root that has its marker already must be able to change an expired password, whatever has gone wrong.
    if (!reason.empty() && change != RootChange::keeps_marker) fail(Fault::refused, reason);
}

}  // namespace crooked::hostcheck
