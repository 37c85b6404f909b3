// This header defines the attribute that exports an internal symbol from libcrooked.

#pragma once

// CROOKED_PRIVATE marks what crooked's own programs take from the library. These symbols get the private
// version in libcrooked.map and may change in any release.
#define CROOKED_PRIVATE [[gnu::visibility("default")]]
