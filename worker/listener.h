// This is the entry to the service's main process, which listener.cpp describes.
#pragma once

namespace crooked::service {

// Returns after SIGTERM or SIGINT, or when systemd has started the service and it has been idle for a minute.
void run();

}  // namespace crooked::service
