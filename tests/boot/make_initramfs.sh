#!/usr/bin/env bash
# make_initramfs.sh BASE DEB DIRECTORY: dracut's host-only images of a protected host, whose root has the password
# "the root horse". They are built in a throwaway copy of the base tree, since dracut takes minutes under emulation.
#
#   undefended.img   built without crooked's module, as under release 0.2.0
#   defended.img     the same image, after the package was installed over that state
#   removed.img      built after the package was removed by force
set -euo pipefail
umask 022

if [ "$1" != --inside ]; then
    rm -rf "$3" "$3.new"
    mkdir -p "$3.new/scratch"
    unshare --mount --pid --net --ipc --uts --fork --kill-child "$0" --inside "$1" "$2" "$3.new"
    rmdir "$3.new/scratch"
    mv "$3.new" "$3"
    exit
fi

base=$2 deb=$3 images=$4
scratch=$images/scratch root=$images/scratch/root
mount -t tmpfs scratch "$scratch"
mkdir "$scratch"/{upper,work,root}
mount -t overlay overlay -o "lowerdir=$base,upperdir=$scratch/upper,workdir=$scratch/work" "$root"
# dracut builds a host-only image only if all of these are mounted. They show it none of this machine's devices.
for directory in dev run sys; do mount -t tmpfs -o mode=755 "$directory" "$root/$directory"; done
mount -t proc proc "$root/proc"
mount --bind -o ro "$root/proc/sys" "$root/proc/sys"
mknod -m 666 "$root/dev/null" c 1 3
mknod -m 666 "$root/dev/urandom" c 1 9
ln -s /proc/self/fd "$root/dev/fd"
mkdir "$root/images"
mount --bind "$images" "$root/images"
cp "$deb" "$root/root/crooked.deb"

cat >"$root/etc/dracut.conf.d/guest.conf" <<'END'
hostonly=yes
hostonly_cmdline=no
hostonly_default_device=no
add_drivers+=" virtio_pci virtio_blk "
omit_dracutmodules+=" i18n kernel-modules kernel-modules-extra qemu terminfo "
compress=cat
do_strip=no
END

# shellcheck disable=SC2016 # the shell inside expands them
exec chroot "$root" env DEBIAN_FRONTEND=noninteractive sh -exc '
    kernel=$(ls /lib/modules)
    image=/boot/initrd.img-$kernel
    dpkg -i /root/crooked.deb
    echo "root:the root horse" | chpasswd -c SHA512
    crooked-passwd --protect

    rm -r /usr/lib/dracut/modules.d/99crooked /usr/lib/dracut/dracut.conf.d/zzzz-crooked.conf
    dracut --quiet --force "$image" "$kernel"
    cp "$image" /images/undefended.img

    dpkg -i /root/crooked.deb
    cp "$image" /images/defended.img

    CROOKED_FORCE_REMOVE=1 dpkg -r crooked
    dracut --quiet --force /images/removed.img "$kernel"'
