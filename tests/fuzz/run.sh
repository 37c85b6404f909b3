#!/usr/bin/env bash
# Runs each fuzzer from a fixed seed. Usage: run.sh BUILD_DIR SECONDS
set -euo pipefail

for seeds in "$(dirname "$0")"/seeds/*; do
    parser=${seeds##*/}
    work=$1/corpus/$parser
    rm -rf "$work"
    mkdir -p "$work"
    if ! "$1/tests/fuzz/fuzz_$parser" -seed=1 -max_total_time="$2" -max_len=9000 -timeout=20 \
        -artifact_prefix="$work-" "$work" "$seeds" 2>"$work.log"; then
        tail -n 40 "$work.log" >&2
        exit 1
    fi
    echo "fuzz $parser: $(tail -n 1 "$work.log")"
done
