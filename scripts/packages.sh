# Installs the packages that a task needs. Sourced by ./run.
# shellcheck shell=bash
# shellcheck disable=SC2034 # the lists are read by name

apt_build=(cmake g++ libaudit-dev libcmocka-dev libcrypt-dev libpam0g-dev libpwquality-dev libssl-dev nettle-dev
    ninja-build nlohmann-json3-dev pkgconf)
apt_demo=(libnss-wrapper mount util-linux)
apt_host=(bsdutils iproute2 mount python3 util-linux)
apt_test=(adduser bash-completion binutils cracklib-runtime e2fsprogs git libpam-wrapper man-db
    pamtester procps python3-pexpect python3-pytest python3-pytest-xdist strace valgrind wamerican)
apt_test_all=(clang libclang-rt-dev lintian rpmlint)
apt_package=(build-essential debhelper fakeroot rpm)
apt_lint=(black clang clang-format clang-tidy mypy python3-pyflakes shellcheck valgrind)
apt_coverage=(acl llvm)
apt_proof=(coq libcoq-mathcomp-ssreflect ocaml-nox python3)
apt_bootstrap=(debian-archive-keyring mmdebstrap mount util-linux)
apt_boot=(debian-archive-keyring e2fsprogs mmdebstrap python3-pytest qemu-system-x86)
apt_arm64=(e2fsprogs python3-pytest qemu-system-arm)
apt_reproduce=(git util-linux)

# What the Debian 13 and sid roots hold, besides the lists build, demo, host and package.
apt_in_root=(adduser ccache cracklib-runtime e2fsprogs git libpam-wrapper man-db pamtester procps python3-pexpect
    python3-pytest python3-pytest-xdist strace systemd util-linux-extra wamerican)
# These would change this machine's PAM stack and accounts, or start servers. They are only downloaded, and are
# installed on the throwaway host.
apt_for_logins=(fail2ban libpam-pwquality login openssh-client openssh-server sudo systemd)
apt_for_dracut=(dracut-core)
apt_for_readers=(busybox dovecot-core dropbear opendoas proftpd-core sasl2-bin suckless-tools xtrlock)
apt_for_pureftpd=(pure-ftpd) # it conflicts with ProFTPD
apt_for_accounts=(accountsservice dbus polkitd)
apt_for_fleet=(acl hostname make rsync ypserv)
apt_for_homed=(systemd-homed)
apt_for_emulators=(qemu-user runsc)
apt_for_ansible=(ansible-core python3-apt)
apt_for_services=(curl dovecot-imapd libnginx-mod-http-auth-pam nginx postgresql postgresql-client sasl2-bin vsftpd)
# Only sid has these programs, so the list exists only there. The two modules are for authselect's stock profiles.
if grep -qs sid /etc/debian_version; then apt_for_sid=(account-utils authselect libpam-sss libpam-u2f sudo-rs); fi

# Tests take only the PAM files and modules of these, so they are downloaded without what they depend on.
apt_pam_files=(libpam-fscrypt lightdm sssd-common)

dnf_build=(audit-libs-devel cmake gcc-c++ json-devel libcmocka-devel libpwquality-devel libxcrypt-devel
    nettle-devel ninja-build openssl-devel pam-devel pkgconf-pkg-config)
dnf_demo=(nss_wrapper util-linux)
dnf_host=(iproute python3 util-linux)
dnf_test=(bash-completion binutils cracklib-dicts e2fsprogs git libasan libubsan man-db pam_wrapper
    pamtester python3-pexpect python3-pytest python3-pytest-xdist strace valgrind valgrind-devel)
dnf_test_all=(clang compiler-rt libtsan rpmlint)
dnf_package=(make rpm-build)
dnf_reproduce=(diffutils git util-linux)
dnf_coverage=(acl llvm)
dnf_proof=() # the proof is written for Debian 12's Coq and MathComp
dnf_lint=(black clang clang-tools-extra python3-mypy python3-pyflakes ShellCheck valgrind-devel)

is_installed() {
    # Debian packages Nettle 4 under another name, and either release will do.
    if [ "$2" = nettle-dev ] && is_installed "$1" nettle4-dev; then return; fi
    case $1 in
    apt) dpkg-query -W -f '${db:Status-Status}\n' "$2" 2>/dev/null | grep -x installed >/dev/null ;;
    dnf) rpm -q --whatprovides "$2" >/dev/null ;;
    esac
}

# need LIST...
need() {
    local manager list package missing=() as_root=()
    if command -v apt-get >/dev/null; then
        manager=apt
    elif command -v dnf >/dev/null; then
        manager=dnf
    else
        echo "There is no apt or dnf here; scripts/packages.sh lists what must be installed." >&2
        return
    fi
    for list in "$@"; do
        list="${manager}_${list}[@]"
        for package in "${!list}"; do
            is_installed "$manager" "$package" || missing+=("$package")
        done
    done
    [ "${#missing[@]}" -gt 0 ] || return 0

    echo "Installing with $manager: ${missing[*]}"
    if [ "$(id -u)" != 0 ]; then
        command -v sudo >/dev/null || { echo "That needs root, and there is no sudo." >&2 && exit 1; }
        as_root=(sudo)
    fi
    if [ "$manager" = dnf ]; then
        "${as_root[@]}" dnf install -y "${missing[@]}"
    else
        "${as_root[@]}" apt-get update -qq || echo "Some package lists could not be updated; going on." >&2
        "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
            -o DPkg::Lock::Timeout=600 "${missing[@]}"
    fi
}

# need_apt LIST...: for the tasks that bootstrap a Debian system.
need_apt() {
    command -v apt-get >/dev/null || { echo "This task needs a Debian machine." >&2 && exit 1; }
    need "$@"
}

listed_mirror() {
    # shellcheck disable=SC2016 # apt expands it
    apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p | grep .
}

# Prints the address of this machine's mirror of Debian.
debian_mirror() {
    listed_mirror || { apt-get update -qq >&2 && listed_mirror; } ||
        { echo "None of this machine's apt sources is a mirror of Debian. Add one." >&2 && exit 1; }
}

# Prints the apt settings with which a new root reaches that mirror as this machine does.
mirror_settings() {
    apt-config dump --no-empty Acquire::Check-Date Acquire::Check-Valid-Until Acquire::http Acquire::https
}

# list_for_host NAME
list_for_host() {
    local list="apt_for_$1[@]"
    echo "${!list}"
}

# Several tests may find the package lists stale at once, and apt-get update does not wait for another's lock.
update_lists() {
    flock /var/lib/apt/lists apt-get update -qq || true
}

# download_for_host NAME DIRECTORY: fetches the list apt_for_NAME, and all that this machine lacks for it.
download_for_host() {
    local list="apt_for_$1[@]"
    local download=(apt-get install -y -qq --download-only --no-install-recommends -o "Dir::Cache::archives=$2"
        -o APT::Sandbox::User=root -o DPkg::Lock::Timeout=600 "${!list}")
    mkdir -p "$2/partial"
    "${download[@]}" && return
    update_lists
    "${download[@]}"
}

# download_pam_files DIRECTORY: fetches each package of the list apt_pam_files that is not there yet.
download_pam_files() (
    mkdir -p "$1" && cd "$1" || exit
    for package in "${apt_pam_files[@]}"; do
        download=(apt-get download -qq -o APT::Sandbox::User=root "$package")
        compgen -G "${package}_*.deb" >/dev/null || "${download[@]}" || { update_lists && "${download[@]}"; } || exit
    done
)
