// This is the entry to the service's main process, which service.cpp describes.
#pragma once

namespace crooked::service {

// Returns after SIGTERM or SIGINT, once the calls that were under way have finished.
void run();

}  // namespace crooked::service
