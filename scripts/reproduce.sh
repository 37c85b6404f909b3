#!/usr/bin/env bash
# Builds the packages of the current commit twice, under different conditions, and compares their bytes.
# Usage: scripts/reproduce.sh deb|rpm...
set -euo pipefail
cd "$(dirname "$0")/.."

kinds=("$@")
commit=$(git rev-parse HEAD)
git diff --quiet HEAD || echo "This tests the last commit. The changes that are not committed are left out." >&2
scratch=$(mktemp -d)
chmod 711 "$scratch"
first=$scratch/first second=$scratch/another/and-a-longer-path

# check_out DIRECTORY UMASK
check_out() (
    mkdir -p "$1"
    umask "$2"
    git clone -q --no-hardlinks --no-checkout . "$1"
    git -C "$1" checkout -q --detach "$commit"
)

# build DIRECTORY UMASK [VARIABLE=VALUE]... [COMMAND_PREFIX]...
# A compiler cache would give the second build the first one's objects, so the environment names none.
build() (
    cd "$1"
    umask "$2"
    env -i PATH=/usr/bin:/usr/sbin:/bin:/sbin HOME="$1" "${@:3}" packaging/build.sh "${kinds[@]}" | grep --line-buffered '^Building'
)

trap 'echo "The two builds are kept in $scratch." >&2' EXIT
check_out "$first" 022
build "$first" 022 TZ=AAA+12 LC_ALL=C

(umask 022 && mkdir "$scratch/another")
check_out "$second" 077
as_another_user=()
if [ "$(id -u)" = 0 ]; then
    chown -R nobody: "$second"
    as_another_user=(setpriv --reuid=nobody --regid="$(id -g nobody)" --clear-groups)
fi
# This time zone is 26 hours from the first, so even the date differs. The second build also runs later.
build "$second" 077 TZ=BBB-14 LC_ALL=C.UTF-8 "${as_another_user[@]}"

# A .buildinfo file is a record of one build, with its date.
if ! diff --brief --exclude='*.buildinfo' "$first/dist" "$second/dist"; then
    echo "The packages are not reproducible. diffoscope can show where two files differ." >&2
    exit 1
fi
echo "Both builds of $commit gave these bytes:"
(cd "$first/dist" && find . -type f ! -name '*.buildinfo' -printf '%P\n' | sort | xargs sha256sum)
trap - EXIT
rm -rf "$scratch"
