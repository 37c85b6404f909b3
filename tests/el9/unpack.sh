#!/usr/bin/env bash
# Fills WORK/root with packages, and runs none of their scripts. This is the only step that uses the network.
# Usage: tests/el9/unpack.sh WORK
set -euxo pipefail
# shellcheck source=scripts/packages.sh
. scripts/packages.sh

work=$1
root=$work/root
rm -rf --one-file-system "$root"

# Debian 11's programs run on glibc 2.34, and its rpm and dnf are of the same series as RHEL 9's.
programs=(bash binutils ccache coreutils createrepo-c diffutils dnf findutils gawk grep gzip libc-bin login make mount
    openssh-client openssh-server pamtester passwd pkg-config python3-pexpect python3-pytest rpm sed tar util-linux xz-utils)
libraries=(cracklib-runtime libaudit-dev libpam-pwquality libpwquality-dev nlohmann-json3-dev)
mirror_settings >"$work/apt.conf"
# shellcheck disable=SC2016 # the hook's shell expands it
unshare --mount --pid --fork --kill-child --mount-proc mmdebstrap --mode=root --variant=extract --aptopt="$work/apt.conf" \
    --include="${programs[*]} ${libraries[*]}" \
    --setup-hook='for top in bin lib lib64 sbin; do mkdir -p "$1/usr/$top" && ln -s "usr/$top" "$1/$top"; done' \
    --extract-hook='cd "$1" && APT_CONFIG=$MMDEBSTRAP_APT_CONFIG apt-get source --download-only -o APT::Sandbox::User=root pam' \
    bullseye "$root" "deb $(debian_mirror) bullseye main" "deb-src $(debian_mirror) bookworm main"

# from_conda NAME PACKAGE...
from_conda() {
    micromamba create --yes --quiet --always-copy --override-channels --channel conda-forge \
        --prefix "$root/opt/$1" --relocate-prefix "/opt/$1" "${@:2}"
}

# This sysroot is AlmaLinux 9.5's own glibc. CentOS 7's package of PAM has the same shared stacks as RHEL 9's.
from_conda el9 sysroot_linux-64=2.34 gxx_impl_linux-64=11.4 libstdcxx-ng=11.4 openssl=3.0.7 nettle=3.9.1 libxcrypt=4.4.28
from_conda cmake cmake=3.26
from_conda stacks --no-deps pam-cos7-x86_64

# No program could run inside the root while its C library is exchanged, so that is done from here.
cd "$root"
sysroot=opt/el9/x86_64-conda-linux-gnu/sysroot
for library in "$sysroot"/lib64/*; do rm -f "usr/lib/x86_64-linux-gnu/${library##*/}"; done
rm usr/lib/x86_64-linux-gnu/*-2.31.so
cp -a --remove-destination "$sysroot"/lib64/* "$sysroot"/usr/lib64/* usr/lib64
cp -a "$sysroot"/usr/include usr
cp "$sysroot/sbin/ldconfig" usr/sbin
find usr/lib/x86_64-linux-gnu -maxdepth 1 -xtype l -name 'libnss_*' -delete
chmod -R go-w usr/lib64 opt
mkdir -p dev home mnt proc root run tmp var/{log,tmp}
echo /usr/lib64 >etc/ld.so.conf.d/00-lib64.conf
unshare --mount --pid --fork chroot . ldconfig
