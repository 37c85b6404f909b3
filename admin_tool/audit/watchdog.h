// The watchdog is the paper's offline test. It compares OpenSSL and Nettle with the tool's own SHA-512 on
// random inputs to every slice, which is SHA-512 under one of the construction's fixed prefixes.
#pragma once

#include <vector>

#include "cells/cells.h"

namespace crooked::tool {

constexpr std::size_t slice_count = ell * slices_per_term + 1;
constexpr double watchdog_confidence = 0.999999;

struct Disagreement {
    std::size_t i = 0;
    std::size_t j = 0;
    std::size_t wrong = 0;  // the number of inputs on which a library was wrong
    std::string input;      // the first of those inputs, in hex
    bool in_openssl = false;
    bool in_nettle = false;
};

struct WatchdogResult {
    std::size_t samples = 0;  // per slice
    std::vector<Disagreement> disagreements;
};

// An empty `activity` shows no progress.
WatchdogResult sample_all(const Cells& cells, std::size_t samples, std::string_view activity);

// Names the libraries that are wrong on these slices, of which there must be at least one.
std::string wrong_libraries(std::span<const Disagreement> slices);
std::string describe(const Disagreement& slice, std::size_t samples);

// A slice that is wrong on a larger share of its inputs passes with probability below 1 -
// watchdog_confidence.
double epsilon_bound(std::size_t samples);

// Runs the short test that must come before an R is drawn. Throws if a library is wrong.
void require_honest_sha512(const Cells& cells);

}  // namespace crooked::tool
