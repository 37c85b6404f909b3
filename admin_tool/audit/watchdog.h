// The watchdog is the paper's offline test. It compares OpenSSL's SHA-512 with Nettle's on random inputs to
// every slice, which is SHA-512 under one of the construction's fixed prefixes.
#pragma once

#include <vector>

#include "cells/cells.h"

namespace crooked::tool {

constexpr std::size_t slice_count = ell * slices_per_term + 1;
constexpr double watchdog_confidence = 0.999999;

struct Disagreement {
    std::size_t i = 0;
    std::size_t j = 0;
    std::size_t wrong = 0;
    std::string input;  // the first whole input that disagreed, in hex
};

struct WatchdogResult {
    std::size_t samples = 0;  // per slice
    std::vector<Disagreement> disagreements;
};

// An empty `activity` shows no progress.
WatchdogResult sample_all(const Cells& cells, std::size_t samples, std::string_view activity);

std::string describe(const Disagreement& slice, std::size_t samples);

// A slice that is wrong on a larger share of its inputs passes with probability below 1 -
// watchdog_confidence.
double epsilon_bound(std::size_t samples);

// Runs a short test before an R is drawn. Throws if a slice disagrees.
void require_honest_sha512(const Cells& cells);

}  // namespace crooked::tool
