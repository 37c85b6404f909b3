#!/usr/bin/env bash
# Cross-builds the arm64 debs into build/arm64/dist. The cross compiler and the arm64 libraries go into a root of
# their own, so that this machine's dpkg gets no foreign architecture.
set -euo pipefail
cd "$(dirname "$0")/../.."
umask 022

work=$PWD/build/arm64
[ "$(id -u)" = 0 ] || { echo "The root for the cross build can only be made by root." >&2 && exit 1; }
mkdir -p "$work"/{build,ccache,dist,host-packages} dist
chmod 700 "$work" # the root holds set-id programs that get no updates

if [ ! -d "$work/root" ]; then
    echo "Making the root for the cross build; the log is $work/root.log"
    tests/arm64/bootstrap.sh "$work/root" --variant=apt --architectures="$(dpkg --print-architecture),arm64" \
        --include=ccache,crossbuild-essential-arm64,git,libstdc++6:arm64,mount >"$work/root.log" 2>&1 ||
        { tail "$work/root.log" >&2 && exit 1; }
fi

# apt chooses the rest from Build-Depends, as on a distribution's builder. Only this step has the network.
apart=(unshare --mount --pid --ipc --uts --fork --kill-child)
if ! cmp -s packaging/debian/control "$work/root/.provided"; then
    echo "Installing the build dependencies; the log is $work/provide.log"
    "${apart[@]}" scripts/enter_root.sh "$work" sh -ec '
        apt-get update
        DEBIAN_FRONTEND=noninteractive apt-get build-dep -y --no-install-recommends --host-architecture arm64 ./packaging
        ' >"$work/provide.log" 2>&1 || { tail "$work/provide.log" >&2 && exit 1; }
    cp packaging/debian/control "$work/root/.provided"
fi
"${apart[@]}" --net scripts/enter_root.sh "$work" env CROOKED_DEB_ARCH=arm64 packaging/build.sh deb
