#!/usr/bin/env bash
# Makes a Debian tree of this machine's release, from this machine's mirrors.
# Usage: bootstrap.sh DIRECTORY MMDEBSTRAP_OPTION...
set -euo pipefail

target=$1
shift
# shellcheck source=/dev/null
release=$(. /etc/os-release && echo "$VERSION_CODENAME")
# shellcheck disable=SC2016 # apt's own variables
mapfile -t sources < <(apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) main' 'Origin: Debian' | sort -u)
if [ ${#sources[@]} -eq 0 ]; then
    echo "The tree is made from this machine's Debian sources, and apt lists none: run apt-get update." >&2
    exit 1
fi

# The tree reaches the mirrors as this machine does.
options=$(apt-config dump --no-empty Acquire::Check-Date Acquire::Check-Valid-Until Acquire::http Acquire::https)

rm -rf --one-file-system "$target" "$target.new"
unshare --mount --pid --fork --kill-child --mount-proc mmdebstrap --mode=root \
    --skip=chroot/mount/dev,chroot/mount/sys --dpkgopt=force-unsafe-io --aptopt="$options Acquire::Languages none;" \
    "$@" "$release" "$target.new" "${sources[@]}"
mv "$target.new" "$target"
