#!/usr/bin/env bash
# make_base.sh DIRECTORY: a bootable Debian tree without crooked, of this machine's release and from its mirrors.
set -euo pipefail

target=$1
packages=(
    linux-image-cloud-amd64 systemd-sysv udev dbus libpam-systemd iproute2 procps
    selinux-policy-default policycoreutils selinux-utils apparmor
    openssh-server openssh-client sudo cups-daemon curl pamtester dovecot-imapd polkitd pkexec
    initramfs-tools dracut-core
    cracklib-runtime libpwquality1 libnettle8 libseccomp2
)
# shellcheck source=/dev/null
release=$(. /etc/os-release && echo "$VERSION_CODENAME")
# shellcheck disable=SC2016 # apt's own variables
mapfile -t sources < <(apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) main' 'Origin: Debian' | sort -u)
if [ ${#sources[@]} -eq 0 ]; then
    echo "The guest is built from this machine's Debian sources, and apt lists none: run apt-get update." >&2
    exit 1
fi

rm -rf --one-file-system "$target" "$target.new"
# shellcheck disable=SC2016 # $1 is the hook's
unshare --mount mmdebstrap --mode=root --variant=apt --include="${packages[*]}" \
    --skip=chroot/mount/dev,chroot/mount/sys \
    --dpkgopt=force-unsafe-io --dpkgopt='path-exclude=/usr/share/locale/*' \
    --essential-hook='mkdir -p "$1/etc/initramfs-tools/conf.d" &&
        printf "MODULES=list\nCOMPRESS=gzip\nCOMPRESSLEVEL=1\n" >"$1/etc/initramfs-tools/conf.d/guest"' \
    --customize-hook='printf "virtio_pci\nvirtio_blk\n" >>"$1/etc/initramfs-tools/modules" &&
        chroot "$1" update-initramfs -u' \
    "$release" "$target.new" "${sources[@]}"
mv "$target.new" "$target"
