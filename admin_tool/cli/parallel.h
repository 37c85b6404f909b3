// This file spreads work over all cores, and shows its progress on a terminal.
#pragma once

#include <functional>
#include <string_view>

namespace crooked::tool {

// Calls work(0) … work(count - 1). The first exception stops the rest and is thrown again here.
// An empty `activity` shows no progress.
void for_each_parallel(std::size_t count, std::string_view activity,
                       const std::function<void(std::size_t)>& work);

}  // namespace crooked::tool
