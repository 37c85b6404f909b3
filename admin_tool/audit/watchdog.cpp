// This file hashes random inputs on all cores, counts each library's wrong answers, and computes the bound
// on the error rate that a passed test gives.

#include "audit/watchdog.h"

#include <syslog.h>

#include <algorithm>
#include <cmath>

#include "audit/plain_sha512.h"
#include "base/error.h"
#include "base/secret.h"
#include "cli/output.h"
#include "cli/parallel.h"

namespace crooked::tool {
namespace {

// The bound in docs/security.md needs this many. A library that is wrong on more than 1 in 1,024 of all
// inner inputs passes them with a probability below 2^-370.
constexpr std::size_t quick_samples = 128;

// A library must not be blamed for a fault of this build. These are NIST's examples of one block and of two.
void require_known_answers() {
    constexpr std::array<std::pair<std::string_view, std::string_view>, 2> examples{
        {{"abc",
          "ddaf35a193617abacc417349ae20413112e6fa4e89a97ea20a9eeee64b55d39a"
          "2192992a274fc1a836ba3c23a3feebbd454d4423643ce80e2a9ac94fa54ca49f"},
         {"abcdefghbcdefghicdefghijdefghijkefghijklfghijklmghijklmn"
          "hijklmnoijklmnopjklmnopqklmnopqrlmnopqrsmnopqrstnopqrstu",
          "8e959b75dae313da8cf4f72814fc143f8f7779c6eb9f7fa17299aeadb6889018"
          "501d289e4900f7e4331b99dec4b5433ac7d329eeb6dd26545e96e55b874be909"}}};
    for (const auto& [message, digest] : examples) {
        if (to_hex(plain_sha512(bytes_of(message))) == digest) continue;
        fail(Fault::system,
             "the watchdog's own SHA-512 does not give NIST's known answers; reinstall crooked");
    }
}

// No input is shared with another slice, because the bound takes all samples to be independent.
void sample_slice(const Cells& cells, std::size_t samples, Disagreement& found) {
    const std::size_t size = found.i == 0 ? outer_input_size : inner_input_size;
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
            const Bytes input = Bytes(inputs).subspan(n * size, size);
            const Block right = plain_sha512(input);
            const auto is_wrong = [&](const cell::Reply& reply) {
                return std::memcmp(&reply.at(n * hash_size), right.data(), hash_size) != 0;
            };
            if (!is_wrong(openssl) && !is_wrong(nettle)) continue;
            if (found.wrong++ == 0) found.input = to_hex(input);
            found.in_openssl = found.in_openssl || is_wrong(openssl);
            found.in_nettle = found.in_nettle || is_wrong(nettle);
        }
    }
}

}  // namespace

std::string wrong_libraries(std::span<const Disagreement> slices) {
    if (std::ranges::none_of(slices, &Disagreement::in_nettle)) return "OpenSSL";
    return std::ranges::any_of(slices, &Disagreement::in_openssl) ? "OpenSSL and Nettle" : "Nettle";
}

WatchdogResult sample_all(const Cells& cells, std::size_t samples, std::string_view activity) {
    require_known_answers();
    WatchdogResult result{samples, std::vector<Disagreement>(1)};  // h_0
    for (std::size_t i = 1; i <= ell; ++i) {
        for (std::size_t j = 0; j < slices_per_term; ++j) result.disagreements.push_back({i, j, 0, {}});
    }
    for_each_parallel(slice_count, activity,
                      [&](std::size_t slice) { sample_slice(cells, samples, result.disagreements[slice]); });
    std::erase_if(result.disagreements, [](const Disagreement& slice) { return slice.wrong == 0; });
    if (!result.disagreements.empty()) {
        log_from_cells(LOG_ALERT, concat("the SHA-512 of ", wrong_libraries(result.disagreements),
                                         " disagrees with the standard on the watchdog's random inputs"));
    }
    return result;
}

std::string describe(const Disagreement& slice, std::size_t samples) {
    return concat("in ", wrong_libraries({&slice, 1}), ", slice i=", std::to_string(slice.i),
                  " j=", std::to_string(slice.j), " disagrees with the standard on ",
                  std::to_string(slice.wrong), " of ", count_of(samples, "input"));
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
         describe(result.disagreements.front(), result.samples), "; reinstall ",
         wrong_libraries(result.disagreements), " from a trusted source");
}

}  // namespace crooked::tool
