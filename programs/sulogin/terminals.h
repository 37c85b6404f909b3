// The Terminals class asks for a password on every console. With several console= arguments the kernel has
// several consoles, and the administrator may sit at any of them.
#pragma once

#include <termios.h>

#include <vector>

#include "base/file.h"

namespace crooked::rescue {

struct Answer {
    int terminal;                    // open for as long as the Terminals live
    std::optional<Secret> password;  // nothing after Control-D
};

class Terminals {
  public:
    Terminals();

    void say(std::string_view text) const;
    // Turns echo off, and returns the first line that is typed on any of the terminals.
    [[nodiscard]] Answer ask(std::string_view prompt);

  private:
    struct Terminal {
        Descriptor fd;
        termios modes;
    };

    void add(Descriptor fd);
    Answer wait_for_line();

    std::vector<Terminal> terminals_;  // standard input's is the first
};

}  // namespace crooked::rescue
