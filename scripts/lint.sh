#!/usr/bin/env bash
# Checks the form of all code, tests too. It needs build/compile_commands.json.
set -euo pipefail
cd "$(dirname "$0")/.."

sources() {
    find admin_tool examples lib pam_module tests -name "$1" -print0
}

echo clang-format
{ sources '*.cpp' && sources '*.[ch]'; } | xargs -0 clang-format --dry-run --Werror

echo shellcheck
shellcheck -x run .ci/run scripts/*.sh tests/*.sh tests/*/*.sh packaging/*.sh packaging/*.bash \
    packaging/check-removal packaging/rotate-after-update packaging/debian/crooked.p*

echo mypy
/usr/bin/python3 -m mypy --strict --cache-dir build/mypy tests/harness tests/bench

echo clang-tidy
{
    sources '*.cpp' | xargs -0 -n 1 -P "$(nproc)" clang-tidy --quiet -p build
    clang-tidy --quiet examples/*.c -- -Ilib/include
} 2>&1 | { grep -v ' generated\.$' || true; }
