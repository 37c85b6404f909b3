#!/usr/bin/env bash
# Runs each fuzzer, starting from its written seeds and from the corpus that longer runs have left.
# Usage: run.sh BUILD_DIR SECONDS SEED        With a SEED of 0, libFuzzer picks one and prints it in the log.
set -euo pipefail
here=$(dirname "$0")
for seeds in "$here"/seeds/*; do
    parser=${seeds##*/}
    work=$1/corpus/$parser
    inputs=("$seeds")
    [ ! -d "$here/corpus/$parser" ] || inputs+=("$here/corpus/$parser")
    rm -rf "$work"
    mkdir -p "$work"
    if ! "$1/tests/fuzz/fuzz_$parser" -seed="$3" -max_total_time="$2" -max_len=9000 -timeout=20 \
        -artifact_prefix="$work-" "$work" "${inputs[@]}" 2>"$work.log"; then
        tail -n 40 "$work.log" >&2
        exit 1
    fi
    echo "fuzz $parser: $(tail -n 1 "$work.log")"
done
