#!/usr/bin/env bash
# Builds the project and its deb in a root of a newer Debian, and runs tests there.
# Usage: scripts/in_debian.sh debian13|sid PYTEST_ARG...
# All that it writes is under build/debian13 or build/sid.
set -euo pipefail
cd "$(dirname "$0")/.."
umask 022
# shellcheck source=scripts/packages.sh
. scripts/packages.sh

case ${1:-} in
debian13) suite=trixie title="Debian 13" ;;
sid) suite=sid title="Debian sid" ;;
*) echo "Usage: $0 debian13|sid PYTEST_ARG..." >&2 && exit 2 ;;
esac
work=$PWD/build/$1
shift
apart=(unshare --mount --pid --ipc --uts --fork --kill-child)

bootstrap() {
    local uri
    uri=$(debian_mirror)
    echo "Making a $title root; the log is $work/bootstrap.log"
    rm -rf "$work/root" "$work/root.new"
    mirror_settings >"$work/apt.conf"
    "${apart[@]}" --mount-proc mmdebstrap --mode=root --variant=apt --include=mount --aptopt="$work/apt.conf" \
        --dpkgopt=force-unsafe-io --skip=chroot/mount/dev,chroot/mount/sys,cleanup/apt/lists \
        "$suite" "$work/root.new" "$uri" >"$work/bootstrap.log" 2>&1 || { tail "$work/bootstrap.log" >&2 && exit 1; }
    mv "$work/root.new" "$work/root"
}

# The only step inside the root that has the network.
provide() {
    ! cmp -s scripts/packages.sh "$work/root/.provided" || return 0
    echo "Installing packages in the root; the log is $work/provide.log"
    # shellcheck disable=SC2016 # the shell inside expands it
    "${apart[@]}" scripts/enter_root.sh "$work" bash -ec '
        . scripts/packages.sh
        printf "#!/bin/sh\nexit 101\n" | install /dev/stdin /usr/sbin/policy-rc.d
        need build demo host package in_root
        update-ccache-symlinks # the name c++ may have been installed after ccache
        download_pam_files build/host-packages/pam-files
        for list in "${!apt_for_@}"; do
            download_for_host "${list#apt_for_}" "$PWD/build/host-packages/${list#apt_for_}"
        done' >"$work/provide.log" 2>&1 || { tail "$work/provide.log" >&2 && exit 1; }
    cp scripts/packages.sh "$work/root/.provided"
}

[ "$(id -u)" = 0 ] || { echo "A $title root needs root." >&2 && exit 1; }
mkdir -p "$work"/{build,ccache,dist,host-packages} dist
chmod 700 "$work" # the root holds set-id programs that get no updates
[ -d "$work/root" ] || bootstrap
provide
exec "${apart[@]}" --net scripts/enter_root.sh "$work" ./run test-deb "$@"
