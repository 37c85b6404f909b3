// This class does nothing, and goes when main.cpp no longer names it.
#pragma once

#include "cli/options.h"

namespace crooked::tool {

struct ConsoleReload {
    explicit ConsoleReload(const Options& /*options*/) {}
    void finish() const {}
};

}  // namespace crooked::tool
