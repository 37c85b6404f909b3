#!/bin/sh
# The tests' own root shell, on the second serial line. On the first boot it is also the guest's init.
export HOME=/root DEBIAN_FRONTEND=noninteractive PATH=/usr/sbin:/usr/bin
[ -e /dev/ttyS1 ] || mount -t devtmpfs none /dev
exec </dev/ttyS1 >/dev/ttyS1 2>&1
stty raw -echo
echo control-ready
while read -r line; do eval "$line"; done
