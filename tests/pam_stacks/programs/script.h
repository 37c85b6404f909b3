// What pam_scripted.so does. Its first argument is four results, such as "7,0,0,20": for authentication,
// pam_setcred, and the two passes of a change.
#pragma once

#include <cstdio>
#include <cstdlib>
#include <span>

namespace script {

enum class Pass { authenticate, setcred, preliminary, update };

// Prints the arguments in hex, to show that the rule ran and how it was read.
inline int run(Pass pass, std::span<const char* const> arguments) {
    std::printf(" ");
    for (const char* argument : arguments) {
        for (; *argument != '\0'; ++argument) std::printf("%02x", static_cast<unsigned char>(*argument));
        std::printf(",");
    }
    const char* rest = arguments.empty() ? "" : arguments[0];
    for (int skipped = 0;; ++skipped) {
        char* end = nullptr;
        const long code = std::strtol(rest, &end, 10);
        if (skipped == static_cast<int>(pass) || *end != ',') {
            return code >= 0 && code < 31 ? static_cast<int>(code) : 7;
        }
        rest = end + 1;
    }
}

}  // namespace script
