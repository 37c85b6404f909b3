// This is the entry to a listener, which listener.cpp describes.
#pragma once

#include "shares.h"

namespace crooked::service {

// Serves the callers at this listening socket, within a limit on descriptors. It returns when it has been
// idle for a minute, or after SIGTERM once the calls that were under way have finished.
void run_listener(int socket, LocalUids& local_uids, std::size_t descriptors);

}  // namespace crooked::service
