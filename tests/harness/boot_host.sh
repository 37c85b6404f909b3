#!/bin/sh
# The first process of a throwaway host, in namespaces of its own. All that the host writes
# goes to a tmpfs over this machine's files, and is gone when standard input closes.
# Usage: boot_host.sh EMPTY_DIR [LAYER.tar]
set -eu
[ $$ = 1 ]
umask 022

mount -t tmpfs -o mode=755 none "$1"
cd "$1"
mkdir upper work root
if [ $# -gt 1 ]; then tar -x --xattrs --xattrs-include='*' --numeric-owner -C upper -f "$2"; fi
mount -t overlay -o "lowerdir=/,upperdir=$PWD/upper,workdir=$PWD/work" none root

mount -t proc none root/proc
# Package scripts run sysctl, which would change the settings of the real machine.
mount --bind -o ro root/proc/sys root/proc/sys
for directory in dev run tmp; do mount -t tmpfs -o mode=755 none "root/$directory"; done
chmod 1777 root/tmp
for device in full null random tty urandom zero; do cp -a "/dev/$device" root/dev; done
mkdir root/dev/pts
mkdir -m 1777 root/dev/shm root/run/lock
mount -t devpts -o newinstance,ptmxmode=666 none root/dev/pts
ln -s pts/ptmx root/dev/ptmx
ln -s /proc/self/fd root/dev/fd
ln -s fd/0 root/dev/stdin
ln -s fd/1 root/dev/stdout
ln -s fd/2 root/dev/stderr
ip link set lo up

exec chroot root sh -c 'echo ready; read -r _'
