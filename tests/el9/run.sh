#!/usr/bin/env bash
# Makes a root that imitates RHEL 9, builds the rpms in it, and runs test_life.py on a throwaway copy of it.
# Usage: tests/el9/run.sh [PYTEST_ARG]...        All that it writes is under build/el9.
set -euo pipefail
cd "$(dirname "$0")/../.."
umask 022

work=$PWD/build/el9
apart=(unshare --mount --pid --ipc --uts --net --fork --kill-child)

stop() {
    echo "$1" >&2
    exit 1
}

# logged NAME TITLE COMMAND...
logged() {
    echo "$2; the log is $work/$1.log"
    "${@:3}" >"$work/$1.log" 2>&1 || stop "$(tail -n 30 "$work/$1.log")"
}

[ "$(id -u)" = 0 ] || stop "The root for RHEL 9 can only be made by root."
[ "$(uname -m)" = x86_64 ] || stop "The root for RHEL 9 is made from packages for x86-64, and needs such a machine."
mkdir -p "$work"/{build,ccache,dist,host-packages,copy} dist
chmod 700 "$work" # the root holds set-id programs that get no updates

recipe=$(cat tests/el9/{unpack,set_up}.sh | cksum)
if [ "$(cat "$work/root/.recipe" 2>/dev/null)" != "$recipe" ]; then
    command -v micromamba >/dev/null ||
        stop "This task takes packages from conda-forge. Install micromamba, a single program, in a folder of your PATH."
    logged unpack "Fetching and unpacking the root's packages" tests/el9/unpack.sh "$work"
    logged set_up "Setting the root up" "${apart[@]}" scripts/enter_root.sh "$work" tests/el9/set_up.sh
    echo "$recipe" >"$work/root/.recipe"
fi
logged build "Building the rpms" "${apart[@]}" scripts/enter_root.sh "$work" tests/el9/build_rpms.sh

# shellcheck disable=SC2016 # the shell inside expands it
exec "${apart[@]}" sh -ec '
    work=$1 && shift
    mount -t tmpfs -o mode=755 none "$work/copy"
    mkdir "$work/copy/upper" "$work/copy/scratch" "$work/copy/root"
    for directory in build ccache dist host-packages; do ln -s "../$directory" "$work/copy"; done
    mount -t overlay -o "lowerdir=$work/root,upperdir=$work/copy/upper,workdir=$work/copy/scratch" none "$work/copy/root"
    ip link set lo up
    exec scripts/enter_root.sh "$work/copy" python3 -m pytest -c tests/el9/pytest.ini tests/el9 "$@"' - "$work" "$@"
