// This file quotes text for the shell, and builds the crooked-passwd commands that findings offer as
// remedies.

#include "audit/findings.h"

#include <unistd.h>

#include "cli/output.h"
#include "cli/store_owner.h"

namespace crooked::tool {

std::string shell_word(std::string_view text) {
    constexpr std::string_view plain = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_.@/+-";
    if (!text.empty() && text.find_first_not_of(plain) == std::string_view::npos) return std::string(text);
    if (printable(text) != text) {
        // The word is spelled with printf, because not every sh has $'...'.
        std::string octal;
        for (const char c : text) {
            const auto byte = static_cast<unsigned char>(c);
            const auto digit = [&](unsigned shift) { return static_cast<char>('0' + (byte >> shift & 7U)); };
            const bool as_is = c != '-' && plain.find(c) != std::string_view::npos;
            octal += as_is ? std::string{c} : std::string{'\\', digit(6), digit(3), digit(0)};
        }
        return concat("\"$(printf '", octal, "')\"");
    }
    std::string quoted = "'";
    for (const char c : text) quoted += c == '\'' ? "'\\''" : std::string(1, c);
    return quoted + "'";
}

std::string remount_command(std::string_view options, std::string_view path) {
    return concat("mount -o remount,", options, " \"$(findmnt -fno TARGET -T ", shell_word(path), ")\"");
}

std::string in_store_command(std::string_view command) {
    if (!acts_as_store_owner()) return std::string(command);
    std::string groups;
    for (const gid_t group : own_groups()) groups += concat(groups.empty() ? "" : ",", std::to_string(group));
    return concat("setpriv --reuid ", std::to_string(geteuid()), " --regid ", std::to_string(getegid()),
                  " --groups ", groups, " ", command);
}

std::string command(const Site& site, std::string_view action, std::string_view user) {
    std::string line = "crooked-passwd";
    if (!site.is_system()) line += " --store " + shell_word(site.store());
    if (!site.root().empty()) line += " --root " + shell_word(site.root());
    if (!action.empty()) line += concat(" ", action);
    if (!user.empty()) line += concat(user.starts_with('-') ? " -- " : " ", shell_word(user));
    return line;
}

}  // namespace crooked::tool
