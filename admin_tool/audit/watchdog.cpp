#include "audit/watchdog.h"

#include <algorithm>
#include <cmath>

#include "base/error.h"
#include "base/secret.h"
#include "cli/output.h"
#include "cli/parallel.h"

namespace crooked::tool {
namespace {

// A slice that is wrong on 1 input in 100 gets past this many once in 29,000 draws.
constexpr std::size_t quick_samples = 1'024;

// Slice 0 is h_0; the rest are those of h_1 … h_ℓ in order.
Disagreement sample_slice(const Cells& cells, std::size_t slice, std::size_t samples) {
    Disagreement found;
    if (slice > 0) found = {(slice - 1) / slices_per_term + 1, (slice - 1) % slices_per_term, 0, {}};
    const std::size_t size = slice_prefix_size + (slice == 0 ? slices_per_term : 1) * hash_size;
    std::vector<std::uint8_t> inputs;
    cell::Reply openssl{};
    cell::Reply nettle{};
    for (std::size_t left = samples, count = 0; left > 0; left -= count) {
        count = std::min(left, slices_per_batch);
        inputs.resize(count * size);
        fill_random(inputs);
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
    return found;
}

}  // namespace

WatchdogResult sample_all(const Cells& cells, std::size_t samples, std::string_view activity) {
    WatchdogResult result{samples, std::vector<Disagreement>(slice_count)};
    for_each_parallel(slice_count, activity, [&](std::size_t slice) {
        result.disagreements[slice] = sample_slice(cells, slice, samples);
    });
    std::erase_if(result.disagreements, [](const Disagreement& slice) { return slice.wrong == 0; });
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
    fail(Fault::system, "no R was drawn, because the watchdog found the system's SHA-512 wrong: ",
         describe(result.disagreements.front(), result.samples),
         "; reinstall OpenSSL and Nettle from a trusted source");
}

}  // namespace crooked::tool
