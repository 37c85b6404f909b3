// A class that owns a resource, or that others point to, derives from NotCopyable. It cannot be moved either.
#pragma once

#include "base/export.h"

namespace crooked {

struct CROOKED_PRIVATE NotCopyable {
    NotCopyable() = default;
    NotCopyable(const NotCopyable&) = delete;
    NotCopyable& operator=(const NotCopyable&) = delete;
};

}  // namespace crooked
