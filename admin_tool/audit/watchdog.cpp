// This file hashes random inputs with OpenSSL and Nettle on all cores, counts the disagreements, and computes
// the bound on the error rate that a passed test gives.

#include "audit/watchdog.h"

#include <syslog.h>

#include <algorithm>
#include <cmath>

#include "base/error.h"
#include "base/secret.h"
#include "cli/journal.h"
#include "cli/output.h"
#include "cli/parallel.h"

namespace crooked::tool {
namespace {

// A slice that is wrong on 1 input in 100 passes this many samples only once in 29,000 draws.
constexpr std::size_t quick_samples = 1'024;

constexpr std::size_t largest_input = slice_prefix_size + slices_per_term * hash_size;

// `pool` has random bytes for each sample. All slices can share it, because the error bound is for each slice
// alone.
void sample_slice(const Cells& cells, Bytes pool, Disagreement& found) {
    const std::size_t size = found.i == 0 ? largest_input : slice_prefix_size + hash_size;
    std::vector<std::uint8_t> inputs;
    cell::Reply openssl{};
    cell::Reply nettle{};
    for (std::size_t left = pool.size() / largest_input, count = 0; left > 0; left -= count) {
        count = std::min(left, slices_per_batch);
        const Bytes fresh = pool.subspan((left - count) * size, count * size);
        inputs.assign(fresh.begin(), fresh.end());
        for (std::size_t n = 0; n < count; ++n) {
            name_slice(std::span(inputs).subspan(n * size), found.i, found.j);
        }
        cells.digest_each(inputs, size, openssl, nettle);
        for (std::size_t n = 0; n < count; ++n) {
            if (std::memcmp(&openssl.at(n * hash_size), &nettle.at(n * hash_size), hash_size) != 0 &&
                found.wrong++ == 0) {
                found.input = to_hex(Bytes(inputs).subspan(n * size, size));
            }
        }
    }
}

}  // namespace

WatchdogResult sample_all(const Cells& cells, std::size_t samples, std::string_view activity) {
    constexpr std::size_t samples_per_pool = 100'000;
    WatchdogResult result{samples, std::vector<Disagreement>(1)};  // h_0
    for (std::size_t i = 1; i <= ell; ++i) {
        for (std::size_t j = 0; j < slices_per_term; ++j) result.disagreements.push_back({i, j, 0, {}});
    }
    for (std::size_t done = 0; done < samples; done += samples_per_pool) {
        std::vector<std::uint8_t> pool(std::min(samples - done, samples_per_pool) * largest_input);
        fill_random(pool);
        for_each_parallel(slice_count, activity,
                          [&](std::size_t slice) { sample_slice(cells, pool, result.disagreements[slice]); });
    }
    std::erase_if(result.disagreements, [](const Disagreement& slice) { return slice.wrong == 0; });
    if (!result.disagreements.empty()) {
        log_from_cells(LOG_ALERT,
                       "the SHA-512 of OpenSSL and of Nettle disagree on the watchdog's random inputs");
    }
    return result;
}

std::string describe(const Disagreement& slice, std::size_t samples) {
    return concat("slice i=", std::to_string(slice.i), " j=", std::to_string(slice.j),
                  " disagrees with Nettle on ", std::to_string(slice.wrong), " of ",
                  count_of(samples, "input"));
}

double epsilon_bound(std::size_t samples) {
    // Solves (1 - ε)^samples = 1 - confidence. One bad slice is enough to fail, so no union bound is needed.
    return -std::expm1(std::log(1 - watchdog_confidence) / static_cast<double>(samples));
}

void require_honest_sha512(const Cells& cells) {
    const WatchdogResult result = sample_all(cells, quick_samples, {});
    if (result.disagreements.empty()) return;
    fail(Fault::system,
         "no random value R was drawn, because the watchdog test found the system's SHA-512 wrong: ",
         describe(result.disagreements.front(), result.samples),
         "; reinstall OpenSSL and Nettle from a trusted source");
}

}  // namespace crooked::tool
