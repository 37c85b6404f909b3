// The packages run crooked-sulogin --sync, which makes the host's rescue prompts fit root's password. Before
// the package goes they run --release, which keeps no drop-in for the sake of the host's protection.
#pragma once

#include "host/console/console.h"

namespace crooked::rescue {

// Installs or removes the drop-ins, and builds each initramfs again that holds a marker without our prompt.
// It does what it can, and then throws the first failure.
void sync_prompts(const Site& site, Package package);

}  // namespace crooked::rescue
