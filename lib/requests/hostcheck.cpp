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

// After a downgrade, 0.3.0's program may be the one that answers. To these words it installs the drop-ins,
// whereas to "console" it would agree without them.
std::string console_obstacle() {
    return ask({"root", "m", "root"});
}

void guard_console(const Site& /*site*/, RootChange change, std::string_view /*name*/) {
    if (change == RootChange::done) return;
    const std::string obstacle = change == RootChange::gets_marker
                                     ? console_obstacle()
                                     : "only crooked-passwd locks an account of uid 0";
    if (!obstacle.empty()) fail(Fault::refused, obstacle);
}

}  // namespace crooked::hostcheck
