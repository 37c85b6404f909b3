#!/bin/bash
# Runs inside the root that unpack.sh has filled, and turns it into an imitation of RHEL 9.
set -euxo pipefail

debian=/usr/lib/x86_64-linux-gnu
conda=/opt/el9
[ -d "$conda" ] || { echo "This script rewrites the system that it runs on. Use ./run el9." >&2 && exit 1; }

# Does what the scripts of Debian's packages would have done.
make_accounts() {
    printf '%s\n' root:x:0:0:root:/root:/bin/bash nobody:x:65534:65534::/:/sbin/nologin sshd:x:74:74::/run/sshd:/sbin/nologin >/etc/passwd
    printf '%s\n' root:x:0: tty:x:5: mail:x:12: sshd:x:74: nobody:x:65534: >/etc/group
    printf '%s: files\n' passwd shadow group hosts >/etc/nsswitch.conf
    printf '%s\n' 'ENCRYPT_METHOD SHA512' 'USERGROUPS_ENAB yes' 'SYS_UID_MIN 201' >/etc/login.defs
    echo '127.0.0.1 localhost' >/etc/hosts
    pwconv
    chmod 0 /etc/shadow
    rm -f /etc/shadow-
}

install_compiler() {
    for pair in cc:gcc c++:g++; do
        printf '#!/bin/sh\nexec %s --sysroot=/ -B/usr/lib64 -L/usr/lib64 "$@"\n' "ccache $conda/bin/x86_64-conda-linux-gnu-${pair#*:}" >"/usr/bin/${pair%:*}"
        chmod 755 "/usr/bin/${pair%:*}"
    done
    # conda-forge's compiler would give each binary a run path into its own folder.
    sed -i -E 's,-rpath [^ }]*,,' "$conda"/lib/gcc/*/*/specs
    ln -sf /opt/cmake/bin/cmake /usr/bin/cmake
    cp -a "$conda"/lib/lib{stdc++,gcc_s}.so* /usr/lib64
    rm "$debian"/lib{stdc++,gcc_s}.so*
}

install_hash_libraries() {
    cp -a "$conda"/lib/lib{crypto,nettle,crypt}.so* /usr/lib64
    cp -a "$conda"/include/{openssl,nettle,crypt.h} /usr/include
    mkdir -p /usr/lib/pkgconfig
    for name in libcrypto nettle libxcrypt; do
        sed -E 's,^(prefix|exec_prefix)=.*,\1=/usr,; s,^libdir=.*,libdir=/usr/lib64,; s,^includedir=.*,includedir=/usr/include,' \
            "$conda/lib/pkgconfig/$name.pc" >"/usr/lib/pkgconfig/$name.pc"
    done
}

# This is the upstream tarball of Debian's source package, without Debian's patches and with RHEL 9's folders.
build_pam() (
    tar -x -f /pam_*.orig.tar.xz -C /tmp
    cd /tmp/Linux-PAM-*
    ./configure CC=cc CFLAGS=-O0 --prefix=/usr --sbindir=/usr/sbin --libdir=/usr/lib64 --includedir=/usr/include/security \
        --enable-vendordir=/usr/share --disable-{audit,db,dependency-tracking,doc,nis,nls,selinux,static}
    for part in libpam libpam_misc modules/pam_{deny,env,keyinit,limits,localuser,permit,rootok,succeed_if,unix}; do
        make -j"$(nproc)" -C "$part" install
    done
    chmod 4755 /usr/sbin/unix_chkpwd
    mv "$debian/security/pam_pwquality.so" /usr/lib64/security
    rm -r "$debian"/libpam* "$debian/security" /pam_*
)

write_stacks() {
    rm -r /etc/pam.d/* /usr/sbin/pam-auth-update
    find /opt/stacks -path '*/pam.d/*' \( -name system-auth -o -name password-auth -o -name other \) -exec cp -t /etc/pam.d {} +
    for service in su passwd chpasswd locker; do printf '%s include system-auth\n' auth account password session >"/etc/pam.d/$service"; done
    printf '%s include password-auth\n' auth account password session >/etc/pam.d/sshd
    mkdir /usr/share/pam.d
    echo 'dictcheck = 0' >/etc/security/pwquality.conf # there is no dictionary
}

# The flags are the main ones of RHEL 9, but with -O1, which compiles sooner.
configure_rpm() {
    mkdir -p /etc/rpm /etc/dnf/protected.d /etc/yum.repos.d
    cat >/etc/rpm/macros <<'END'
%rhel 9
%dist .el9
%_dbpath /var/lib/rpm
%build_cxxflags -O1 -fexceptions -pipe -Wall -Werror=format-security -Wp,-D_FORTIFY_SOURCE=2 -Wp,-D_GLIBCXX_ASSERTIONS -march=x86-64-v2
END
    printf '%s\n' '[main]' gpgcheck=0 clean_requirements_on_remove=True >/etc/dnf/dnf.conf
    rm -f /etc/os-release /etc/debian_version
    printf '%s\n' 'NAME="An imitation of RHEL"' VERSION_ID=9 PLATFORM_ID=platform:el9 >/etc/os-release
    echo 9 | install -D -m 644 /dev/stdin /etc/dnf/vars/releasever
}

ln -sf bash /usr/bin/sh
ln -sf gawk /usr/bin/awk
install_compiler
install_hash_libraries
ldconfig
make_accounts
build_pam
ldconfig
write_stacks
configure_rpm
