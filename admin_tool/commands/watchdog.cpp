// --watchdog compares each SHA-512 library with the standard on random inputs, and prints what that proves.
#include "audit/watchdog.h"

#include <cmath>

#include "cli/output.h"
#include "commands/actions.h"
#include "commands/json.h"

namespace crooked::tool {

Exit run_watchdog(const Options& options) {
    constexpr std::size_t default_samples = 10'000;
    const WatchdogResult result =
        sample_all(*options.cells, options.samples.value_or(default_samples), options.quiet ? "" : "Slices");
    if (options.json) {
        print_json(result);
    } else if (result.disagreements.empty()) {
        report(options, concat("OpenSSL and Nettle agree with the SHA-512 standard on ",
                               count_of(result.samples, "random input"), " to each of ",
                               std::to_string(slice_count), " slices."));
        report(options, concat("With ", std::to_string(100 * watchdog_confidence).substr(0, 7),
                               "% confidence, no slice is wrong on a share of its inputs above epsilon = ",
                               std::to_string(std::ceil(epsilon_bound(result.samples) * 1e6) / 1e6), "."));
        report(options,
               "Sampling cannot find a rare trigger. crooked defeats those by mixing the host's random value "
               "into SHA-512.");
    } else {
        for (const Disagreement& slice : result.disagreements) {
            print(concat(describe(slice, result.samples), ", first on ", slice.input));
        }
        print(concat("This SHA-512 is broken or has a backdoor. Reinstall ",
                     wrong_libraries(result.disagreements),
                     " from a trusted source, then run crooked-passwd --rotate."));
    }
    return result.disagreements.empty() ? Exit::done : Exit::refused;
}

}  // namespace crooked::tool
