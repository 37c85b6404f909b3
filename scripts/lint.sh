#!/usr/bin/env bash
# Checks the form of all code, tests too. It needs build/lint/compile_commands.json.
set -euo pipefail
cd "$(dirname "$0")/.."

# sources FIND_TEST...: the matching files of every folder.
sources() {
    find . \( -path ./build -o -path './build-*' -o -path ./dist -o -path ./.git \) -prune -o -type f \( "$@" \) -print0
}

echo clang-format
sources -name '*.cpp' -o -name '*.[ch]' | xargs -0 clang-format --dry-run --Werror

echo shellcheck
sources -name '*.sh' -o -name '*.bash' -o -exec sed -En '1{/^#!.*[/ ](ba)?sh\>/q0};q1' {} \; -size +0 |
    xargs -0 shellcheck -x

echo black
sources -name '*.py' | xargs -0 /usr/bin/python3 -m black --check --diff --quiet

echo pyflakes
sources -name '*.py' | xargs -0 /usr/bin/python3 -m pyflakes

echo mypy
/usr/bin/python3 -m mypy --strict --cache-dir build/mypy tests/harness tests/bench tests/coverage scripts/tidy.py proof/tie/tie.py

echo clang-tidy
sources -name '*.cpp' | /usr/bin/python3 scripts/tidy.py build/lint
clang-tidy --quiet examples/*.c -- -Ilib/include 2>&1 | { grep -v ' generated\.$' || true; }
