#!/bin/sh
# Runs inside the guest, once: installs the packages that make_base.sh extracted, and sets up the later boots.
set -eu
[ "$(uname -m)" = aarch64 ] && [ "$0" = /usr/local/sbin/first-boot ] || exit 1

mount -t proc none /proc
mount -o remount,rw /
# The files are all there already, so the order does not matter, apart from the accounts that own some of them.
cd /var/cache/apt/archives
dpkg --install --force-depends base-passwd_*.deb
dpkg --install --force-depends --skip-same-version ./*.deb
rm ./*.deb

echo guest >/etc/hostname
sed -i 's/^LOGIN_TIMEOUT.*/LOGIN_TIMEOUT 900/' /etc/login.defs
printf '[Journal]\nStorage=volatile\nRateLimitBurst=0\n' >>/etc/systemd/journald.conf
printf '[Manager]\nDefaultStartLimitIntervalSec=0\nDefaultTimeoutStartSec=900\n' >>/etc/systemd/system.conf

cd /etc/systemd/system
# The guest has no udev, so systemd would wait for the serial line's device for ever.
sed 's/dev-%i\.device//' /lib/systemd/system/serial-getty@.service >serial-getty@.service
printf '[Service]\nExecStart=/usr/local/sbin/control\n' >control.service
systemctl add-wants multi-user.target control.service
systemctl mask getty.target timers.target
systemctl set-default multi-user.target
sync
