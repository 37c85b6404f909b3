#!/usr/bin/env bash
# After ./run fuzz, adds to tests/fuzz/corpus a small set of that run's inputs that reach code the corpus does not.
# Usage: keep.sh BUILD_DIR
set -euo pipefail
for found in "$1"/corpus/*/; do
    parser=$(basename "$found")
    corpus=$(dirname "$0")/corpus/$parser
    mkdir -p "$corpus"
    # Without counters, an input is kept for a new branch only, and not for running a known loop more often.
    "$1/tests/fuzz/fuzz_$parser" -set_cover_merge=1 -use_counters=0 -max_len=9000 "$corpus" "$found" 2>&1 | tail -n 1
done
