#!/bin/sh
# The first process of new namespaces: runs a command in WORK/root, with the source at /src. What the command
# would write to build/ and dist/ goes to WORK instead.
# Usage: enter_root.sh WORK COMMAND...
set -eu
[ $$ = 1 ]
work=$1
root=$(realpath "$work/root")
shift

mount --bind "$root" "$root"
mkdir -p "$root/src" "$work/build/ccache" "$work/build/host-packages"
mount --bind -o ro . "$root/src"
for directory in build dist; do mount --bind "$work/$directory" "$root/src/$directory"; done
for directory in ccache host-packages; do mount --bind "$work/$directory" "$root/src/build/$directory"; done

cd "$root"
mount -t proc none proc
# Package scripts run sysctl, which would change the settings of the real machine.
mount --bind -o ro proc/sys proc/sys
for directory in dev run tmp; do mount -t tmpfs -o mode=755 none "$directory"; done
chmod 1777 tmp
for device in full null random tty urandom zero; do cp -a "/dev/$device" dev; done
mkdir -m 1777 dev/shm
mkdir dev/pts
mount -t devpts -o newinstance,ptmxmode=666 none dev/pts
ln -s pts/ptmx dev/ptmx
ln -s /proc/self/fd dev/fd
ln -s fd/0 dev/stdin
ln -s fd/1 dev/stdout
ln -s fd/2 dev/stderr

# Unlike chroot, this leaves nothing of the machine's files in the namespace.
pivot_root . mnt
export PATH=/usr/lib/ccache:/usr/sbin:/usr/bin CCACHE_DIR=/src/build/ccache LC_ALL=C.UTF-8 HOME=/root
unset TMPDIR CROOKED_CACHE
hash -r
umount --lazy /mnt
cd /src
# Not exec: the first process must reap orphans.
"$@"
