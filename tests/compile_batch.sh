#!/usr/bin/env bash
# Runs the compiler for batches.cmake. Two files of a batch may use the same private name, and then do not compile as
# one. Such a batch is split in halves until the parts compile, and their objects are joined.
# Usage: compile_batch.sh COMPILER [OPTION]... -o OBJECT -c SOURCE
set -euo pipefail
compile=("${@:1:$#-4}")
object=${*: -3:1}
source=${*: -1}
[[ $source == */Unity/unity_* ]] || exec "$@"

# Warnings are off, since the names of one file would shadow those of the next. The plain build checks each file.
"$@" -w 2>/dev/null && exit

mapfile -t includes < <(grep '^#include' "$source")
[ "${#includes[@]}" -gt 1 ] || exec "$@" -w # to show the errors

parts=$(mktemp -d)
trap 'rm -r "$parts"' EXIT

# compile_halves NAME INCLUDE_LINE...
compile_halves() {
    local half=$(($# / 2))
    compile_part "$1-a" "${@:2:half}"
    compile_part "$1-b" "${@:2+half}"
}

# compile_part NAME INCLUDE_LINE...
compile_part() {
    printf '%s\n' "${@:2}" >"$1.cpp"
    "${compile[@]}" -w -o "$1.o" -c "$1.cpp" 2>"$1.log" && return
    if [ $# -le 2 ]; then cat "$1.log" >&2 && exit 1; fi
    compile_halves "$@"
}

compile_halves "$parts/part" "${includes[@]}"
ld -r -o "$object" "$parts"/*.o
# Each part has overwritten the list of headers that the build tool reads, so it is written again for the whole batch.
"${compile[@]}" -w -E -o /dev/null "$source"
