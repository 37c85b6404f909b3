// These functions start the programs that the rescue prompt needs: root's shell, systemctl and the stock
// prompt.
#pragma once

#include <cstdint>
#include <string>

namespace crooked::rescue {

// The keyboard must not end or stop the prompt. The shell and the stock prompt get the default actions back.
void ignore_keyboard_signals();

// Returns when the shell has ended.
void run_shell(const std::string& user, int terminal);

enum class [[nodiscard]] Boot : std::uint8_t{goes_on, stuck};

// Reloads systemd, since the administrator may have mended fstab or a unit, and starts the default target.
Boot continue_boot();

// Replaces this process with systemd-sulogin-shell, which is forced if the host says so. Throws if there is
// none.
[[noreturn]] void become_stock_prompt(const std::string& mode);

}  // namespace crooked::rescue
