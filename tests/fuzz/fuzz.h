// Each target defines fuzz(). Besides not crashing, it states what must hold for whatever the parser accepts.
#pragma once

#include <cstdlib>

#include "base/error.h"

void fuzz(std::string_view input);

inline void must_hold(bool condition) {
    if (!condition) std::abort();
}
