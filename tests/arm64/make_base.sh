#!/usr/bin/env bash
# Makes the disk and fetches the kernel of a small arm64 Debian system, without crooked. This machine cannot run
# arm64 programs, so the packages are only extracted here, and the guest installs them when it first boots.
# Usage: make_base.sh DISK KERNEL
set -euo pipefail
umask 022

here=$(dirname "$0") disk=$1 kernel=$2
tree=$disk.tree
trap 'rm -rf --one-file-system "$tree" "$tree.new"' EXIT

packages=usr-is-merged,mawk,passwd,systemd,libpwquality1,libssl3,libnettle8,libstdc++6
# The kernel is not installed, because its package would want an initramfs. It has the disk's driver built in.
# shellcheck disable=SC2016 # the hooks expand them
"$here/bootstrap.sh" "$tree" --variant=extract --architectures=arm64 --include='?essential' --include="$packages" \
    --skip=check/qemu,cleanup/apt/cache \
    --dpkgopt='path-exclude=/usr/share/locale/*' --dpkgopt='path-exclude=/usr/share/man/*' \
    --setup-hook='for name in bin lib sbin; do mkdir -p "$1/usr/$name" && ln -s "usr/$name" "$1"; done' \
    --extract-hook='export APT_CONFIG="$MMDEBSTRAP_APT_CONFIG" && cd "$1" &&
        apt-get download $(apt-cache depends linux-image-cloud-arm64 | sed -n "s/^ *Depends: //p")'
dpkg-deb --fsys-tarfile "$tree"/linux-image-*.deb | tar -x -O --wildcards './boot/vmlinuz-*' >"$kernel"
rm "$tree"/linux-image-*.deb

install -D "$here/control.sh" "$tree/usr/local/sbin/control"
install "$here/first_boot.sh" "$tree/usr/local/sbin/first-boot"
mke2fs -q -F -t ext4 -d "$tree" "$disk" 1G
