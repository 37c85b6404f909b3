#!/usr/bin/env bash
# Compiles the proof from nothing, checks it again with coqchk, and tests the model against libcrooked.
# Usage: proof/check.sh BUILD_DIRECTORY, in which libcrooked is already built.
set -euo pipefail
proof=$(cd "$(dirname "$0")" && pwd)
build=$(cd "$1" && pwd)

# Each file needs only earlier ones.
modules=(Statement Examples Counting Probability Programs GoodR Steps Chains Theorems Evidence Summary)

fail() {
    echo "$1" >&2
    exit 1
}

# compile MODULE: the limit turns a tactic that computes with 2^512 into an error.
compile() {
    echo "Compiling $1.v"
    timeout 1200 coqc -q -noglob -w -notation-overridden -Q . Crooked -o "$1.vo" "$proof/$1.v"
}

version=$(coqc -print-version)
[[ $version == 8.16.* ]] ||
    echo "The proof is written for Debian 12's Coq 8.16 and MathComp 1.15, not Coq ${version% *}." >&2

rm -rf "$build/proof"
mkdir "$build/proof"
cd "$build/proof"
for module in "${modules[@]}"; do compile "$module"; done

# Summary.v has Coq write this report, which names each axiom, admitted lemma and disabled check that a result uses.
[ "$(cat assumptions.out)" = "Closed under the global context" ] ||
    fail "A theorem rests on an assumption: $(cat assumptions.out)"

# coqchk takes the compiled libraries of Coq and MathComp as they are installed.
echo "Checking again with coqchk"
only_ours=()
for module in "${modules[@]}"; do only_ours+=(-norec "Crooked.$module"); done
timeout 1800 coqchk -silent -o -Q . Crooked "${only_ours[@]}" >coqchk.log 2>&1 || fail "$(cat coqchk.log)"
# Its report names every assumption in our files, even one that no result uses.
if grep -F Crooked. coqchk.log; then fail "These are assumed and not proved."; fi
echo "Every theorem in Summary.v is proved, with no assumption."

compile Extract
cp "$proof/tie/driver.ml" "$proof/tie/system.c" .
ocamlopt -w -a -c model.mli model.ml
ocamlopt -o driver model.cmx driver.ml system.c -cclib -lcrypto -cclib -lcrypt
/usr/bin/python3 "$proof/tie/tie.py" ./driver "$(find "$build"/lib* -name libcrooked.so -print -quit)"
