#pragma once

// Marks what the module, the helper and the tool take from the library. These symbols get the private
// version in libcrooked.map and may change in any release.
#define CROOKED_PRIVATE [[gnu::visibility("default")]]
