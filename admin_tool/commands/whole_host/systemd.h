// This file talks to a running systemd, which must read the rescue console's drop-ins before the command
// returns.
#pragma once

#include "cli/options.h"
#include "host/console/console.h"

namespace crooked::tool {

// Runs systemctl and waits for it. Returns whether it succeeded.
bool systemctl(std::vector<std::string> words);

class ConsoleReload {
  public:
    // Notes how the drop-ins stand, if the command is one that could change this host's.
    explicit ConsoleReload(const Options& options);

    // Warns if systemd could not be told: the change itself stands.
    void finish() const;

  private:
    std::optional<DropIns> before_;
};

}  // namespace crooked::tool
