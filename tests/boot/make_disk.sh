#!/usr/bin/env bash
# make_disk.sh BASE DEB DISK: an ext4 image of the base tree with the deb installed, labelled for SELinux.
set -euo pipefail
umask 022

base=$1 deb=$2 disk=$3
tree=$disk.tree
rm -rf --one-file-system "$tree"
trap 'rm -rf --one-file-system "$tree" "$disk.new"' EXIT
cp -a "$base" "$tree"

echo guest >"$tree/etc/hostname"
echo '127.0.0.1 localhost guest' >"$tree/etc/hosts"
: >"$tree/etc/resolv.conf"
echo '/dev/vda / ext4 defaults 0 0' >"$tree/etc/fstab"
echo 'KbdInteractiveAuthentication yes' >"$tree/etc/ssh/sshd_config.d/guest.conf"
printf '[Journal]\nStorage=volatile\nRateLimitBurst=0\n' >>"$tree/etc/systemd/journald.conf"
printf '[Manager]\nDefaultStartLimitIntervalSec=0\nDefaultTimeoutStartSec=900\nDefaultDeviceTimeoutSec=900\n' >>"$tree/etc/systemd/system.conf"
sed -i 's/^LOGIN_TIMEOUT.*/LOGIN_TIMEOUT 900/' "$tree/etc/login.defs"

# The tests' own root shell, which asks for no password and outlasts rescue mode.
cat >"$tree/etc/systemd/system/control.service" <<'END'
[Unit]
DefaultDependencies=no
IgnoreOnIsolate=yes
[Service]
Environment=HOME=/root DEBIAN_FRONTEND=noninteractive
ExecStart=/bin/sh -c 'stty raw -echo; echo control-ready; while read -r line; do eval "$$line"; done'
SELinuxContext=-unconfined_u:unconfined_r:unconfined_t:s0-s0:c0.c1023
StandardInput=tty
TTYPath=/dev/ttyS1
[Install]
WantedBy=sysinit.target emergency.target
END

cp "$deb" "$tree/root/crooked.deb"
chroot "$tree" env DEBIAN_FRONTEND=noninteractive sh -ec '
    dpkg -i /root/crooked.deb
    systemctl enable control.service
    systemctl disable cups.service cups.path cups.socket ssh.service dovecot.service
    systemctl mask getty-static.service getty@tty1.service user@.service timers.target e2scrub_reap.service \
        selinux-autorelabel-mark.service
    systemctl set-default multi-user.target
    rm -f /.autorelabel'
# Its /proc is read-only, so that nothing in the tree can change the kernel settings of this machine.
# shellcheck disable=SC2016 # the shell inside expands it
unshare --mount --pid --fork sh -ec 'mount -t proc -o ro none "$0/proc"; exec "$@"' "$tree" \
    chroot "$tree" setfiles -m -F -e /proc /etc/selinux/default/contexts/files/file_contexts /
mke2fs -q -t ext4 -d "$tree" "$disk.new" 2G
mv "$disk.new" "$disk"
