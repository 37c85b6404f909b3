// This file runs numbered tasks on one thread for each usable core, while the calling thread shows progress.

#include "cli/parallel.h"

#include <unistd.h>

#include <atomic>
#include <cstdio>
#include <future>
#include <system_error>
#include <vector>

#include "process/child.h"

namespace crooked::tool {

void for_each_parallel(std::size_t count, std::string_view activity,
                       const std::function<void(std::size_t)>& work) {
    if (count == 1 && activity.empty()) return work(0);  // there is nothing to share, and nothing to show
    std::atomic<std::size_t> next = 0;
    std::atomic<std::size_t> done = 0;
    const auto take_work = [&] {
        try {
            for (std::size_t index = next++; index < count; index = next++) {
                work(index);
                ++done;
            }
        } catch (...) {
            next = count;
            throw;
        }
    };
    std::vector<std::future<void>> threads;
    try {
        for (std::size_t left = std::min(usable_cores(), count); left > 0; --left) {
            threads.push_back(std::async(std::launch::async, take_work));
        }
    } catch (const std::system_error&) {
        // A limit on tasks or memory allows no more threads.
        if (threads.empty()) take_work();
    }

    const bool show = !activity.empty() && isatty(STDERR_FILENO) == 1;
    int width = 0;
    for (const auto& thread : threads) {
        do {
            if (show) {
                width = dprintf(STDERR_FILENO, "\r%.*s: %zu of %zu", static_cast<int>(activity.size()),
                                activity.data(), done.load(), count);
            }
        } while (thread.wait_for(std::chrono::milliseconds(100)) != std::future_status::ready);
    }
    // The progress line is overwritten with blanks, since not every terminal has an escape code for erasing.
    if (width > 0) dprintf(STDERR_FILENO, "\r%*s\r", width, "");
    for (auto& thread : threads) thread.get();
}

}  // namespace crooked::tool
