"""The rpm's scriptlets and triggers, under the real rpm. The host is Debian, so rpm knows no other package."""

import re

import pytest
from harness import packages
from harness.build import documented_package
from harness.generations import (
    DOWNGRADE_WARNING,
    RESTART_ADVICE,
    assert_downgrade_warns_and_is_undone,
    assert_nothing_is_left_dangling,
    assert_same_behaviour,
    has_bare_marker,
    has_whole_field,
    protect_with_0_2_0,
)
from harness.packages import HASH_LIBRARIES, cell_users, current_r, finding_kinds, rebuild_library
from harness.pam import Pam

pytestmark = pytest.mark.plain_build

LINE = "auth [success=done user_unknown=ignore module_unknown=ignore default=bad] /usr/lib64/security/pam_crooked.so"
SPEC = """Name: {name}
Version: {version}
Release: 1
Summary: none
License: none
AutoReqProv: no
Provides: {file}()(64bit)
%define __os_install_post %nil
%define _build_id_links none
%description
%install
install -D /tmp/payload %buildroot/usr/lib64/{file}
%post -p /sbin/ldconfig
%files
/usr/lib64/{file}
"""


@pytest.fixture(scope="module")
def rpm():
    return packages.current("rpm")


@pytest.fixture
def host(bare_host):
    """Libraries in /usr/lib64 come first, and the shared stack has the module's line as on Fedora."""
    bare_host.sh("echo /usr/lib64 > /etc/ld.so.conf.d/00-rpm.conf")
    stack = [LINE, "auth sufficient pam_unix.so", "auth required pam_deny.so"]
    bare_host.service("common-auth", *stack)
    return bare_host


def install(host, *files, saying=None):
    """The package's scripts must print the one message that has these words, or none."""
    result = host.run("rpm", "-U", "--nodeps", "--replacepkgs", *files)
    assert result.status == 0, result
    assert "scriptlet failed" not in result.err, result
    assert result.err.count("crooked:") == bool(saying), result
    assert (saying or "") in result.err, result
    return result


def add_password_line(host):
    stack = [LINE.replace("auth", "password", 1), "password sufficient pam_unix.so use_authtok", "password required pam_deny.so"]
    host.service("common-password", *stack)


def library_rpm(host, library, version):
    """A package that holds a new build of one of the host's libraries."""
    name = library.split(".")[0]
    rebuild_library(host, library, "/tmp/payload")
    host.path("/tmp/library.spec").write_text(SPEC.format(name=name, version=version, file=library))
    host.run("rpmbuild", "-bb", "-D", "_topdir /tmp/rpm", "-D", "_binary_payload w0.ufdio", "/tmp/library.spec").ok()
    return host.sh(f"ls /tmp/rpm/RPMS/*/{name}-{version}-*").strip()


def test_install_refused_removal_and_removal(host, rpm):
    install(host, host.copy_in(rpm))
    host.enroll("alice", "right horse", "--retire-unix")
    for caller in ({}, {"uid": host.uid("alice")}):
        assert host.pam("alice", "auth auth", ["wrong", "right horse"], **caller).results == [Pam.AUTH_ERR, 0]
    assert cell_users(host, "alice", "right horse") == {host.uid("_crooked")}
    r = current_r(host)
    install(host, library_rpm(host, "libz.so.1", 1), host.copy_in(rpm))
    assert current_r(host) == r

    refusal = host.run("rpm", "-e", "crooked")
    assert refusal.status != 0
    assert "    alice\n" in refusal.err
    assert "crooked-passwd --unprotect" in refusal.err
    assert host.works("alice", "right horse")
    host.run("crooked-passwd", "--remove", "--stdin", "alice", stdin="unix again").ok()
    add_password_line(host)
    refusal = host.run("rpm", "-e", "crooked")
    assert refusal.status != 0
    assert "    /etc/pam.d/common-auth\n    /etc/pam.d/common-password\n" in refusal.err
    (command,) = re.findall(r"'(crooked-passwd .*?)'", refusal.err)
    host.sh(command)
    assert "scriptlet failed" not in host.run("rpm", "-e", "crooked").err
    assert not host.path("/usr/libexec/crooked").exists()
    assert not host.path("/usr/sbin/crooked-passwd").exists()
    assert host.works("alice", "unix again")
    assert host.works("bob", "old bob")
    host.sh("echo bob:changed | chpasswd")
    assert host.works("bob", "changed")


def test_a_forced_removal_keeps_the_records_for_a_new_install(host, rpm):
    install(host, host.copy_in(rpm))
    host.enroll("alice", "right horse", "--retire-unix")
    host.run("rpm", "-e", "crooked", env={"CROOKED_FORCE_REMOVE": "1"}).ok()
    assert not host.works("alice", "right horse")
    install(host, host.copy_in(rpm))
    assert host.works("alice", "right horse")


def test_an_update_of_a_hash_library_draws_a_new_r_and_no_other_update_does(host, rpm):
    install(host, host.copy_in(rpm))
    host.enroll("alice", "right horse", "--retire-unix")
    for library in (*HASH_LIBRARIES, "libz.so.1"):
        install(host, library_rpm(host, library, 1))
        r = current_r(host)
        install(host, library_rpm(host, library, 2))
        assert (current_r(host) != r) == (library in HASH_LIBRARIES), library
        assert "newer-library" not in finding_kinds(host)
        assert host.works("alice", "right horse")
    refusal = host.run("rpm", "-e", "--test", "libcrypto", "libnettle", "libcrypt").err
    assert sorted(re.findall(r"(\S+)\(\)\(64bit\) is needed by .*crooked", refusal)) == sorted(HASH_LIBRARIES)


def test_another_packages_service_that_would_lock_enrolled_accounts_out_gets_a_warning(host, rpm):
    def install_service(name, line):
        spec = f"Name: {name}\nVersion: 1\nRelease: 1\nSummary: none\nLicense: none\nBuildArch: noarch\n%description\n"
        spec += f"%install\necho '{line}' | install -Dm644 /dev/stdin %buildroot/etc/pam.d/{name}\n%files\n/etc/pam.d/{name}\n"
        host.path("/tmp/service.spec").write_text(spec)
        host.run("rpmbuild", "-bb", "-D", "_topdir /tmp/rpm", "/tmp/service.spec").ok()
        result = host.run("rpm", "-U", f"/tmp/rpm/RPMS/noarch/{name}-1-1.noarch.rpm")
        assert result.status == 0, result
        return result.err

    add_password_line(host)
    install(host, host.copy_in(rpm))
    host.enroll("alice", "right horse", "--retire-unix")
    assert "crooked: WARNING" not in install_service("sharing", "@include common-auth")
    warning = install_service("alone", "auth required pam_unix.so")
    assert "crooked: WARNING" in warning
    assert "/etc/pam.d/alone" in warning
    assert host.pam("alice", "auth", ["right horse"], "alone").result == Pam.AUTH_ERR


def test_a_library_update_beside_our_own_draws_a_new_r(host, rpm):
    install(host, host.copy_in(rpm))
    host.enroll("alice", "right horse", "--retire-unix")
    r = current_r(host)
    install(host, host.copy_in(rpm), library_rpm(host, "libcrypto.so.3", 1))
    assert current_r(host) != r
    assert host.works("alice", "right horse")


def test_an_upgrade_from_the_release_makes_up_for_the_update_that_it_missed(host, rpm):
    install(host, host.copy_in(packages.released("rpm")))
    host.enroll("alice", "right horse", "--retire-unix")
    r = current_r(host)
    install(host, library_rpm(host, "libcrypto.so.3", 1))
    assert current_r(host) == r
    assert "newer-library" in finding_kinds(host)

    install(host, host.copy_in(rpm), saying=RESTART_ADVICE)
    assert host.sh("rpm -q crooked") == rpm.stem + "\n"
    assert has_bare_marker(host, "alice")
    assert current_r(host) != r
    assert "newer-library" not in finding_kinds(host)
    assert cell_users(host, "alice", "right horse") == {host.uid("_crooked")}


def test_a_host_that_0_2_0_protected_answers_as_before_after_the_upgrade_and_a_downgrade_that_is_undone(host, rpm):
    old = host.copy_in(packages.released("rpm", "0.2.0"))
    host.sh("groupdel shadow; chgrp root /etc/shadow")  # as on Fedora, whose modes the rpm gives the store at each install
    install(host, old)
    add_password_line(host)
    before = protect_with_0_2_0(host, LINE.split()[-1])

    install(host, host.copy_in(rpm), saying=RESTART_ADVICE)
    assert_same_behaviour(host, before)
    assert has_bare_marker(host, "root")
    host.sh("crooked-passwd --protect")
    install(host, host.copy_in(rpm))
    host.sh("test -L /usr/lib/systemd/system/timers.target.wants/crooked-check.timer")

    install(host, "--oldpackage", old, saying=DOWNGRADE_WARNING)
    assert "0.2.0" in host.sh("crooked-passwd --version")
    assert packages.rescue_drop_ins(host)
    assert_nothing_is_left_dangling(host)
    install(host, host.copy_in(rpm), saying=RESTART_ADVICE)
    assert_same_behaviour(host, before)


def test_an_upgrade_from_0_3_0_moves_the_records_and_a_downgrade_to_it_is_undone(host, rpm):
    old, new = host.copy_in(packages.released("rpm", "0.3.0")), host.copy_in(rpm)
    host.sh("groupdel shadow; chgrp root /etc/shadow")  # as on Fedora, whose modes the rpm gives the store at each install
    install(host, old)
    host.enroll("alice", "right horse", "--retire-unix")
    install(host, new)
    assert has_whole_field(host, "alice")
    assert host.works("alice", "right horse")
    assert_downgrade_warns_and_is_undone(
        host, lambda: install(host, "--oldpackage", old, saying=DOWNGRADE_WARNING), lambda: install(host, new)
    )


def test_a_downgrade_to_0_1_0_leaves_the_rescue_console_no_missing_program(host, rpm):
    install(host, host.copy_in(rpm))
    host.enroll("root", "new root", "--retire-unix")
    assert packages.rescue_drop_ins(host)
    downgrade = host.run("rpm", "-U", "--nodeps", "--oldpackage", host.copy_in(packages.released("rpm")))
    assert downgrade.status == 0
    assert DOWNGRADE_WARNING in downgrade.err
    assert "    root\n" in downgrade.err
    assert not packages.rescue_drop_ins(host)


def test_no_link_in_the_installed_manual_is_dead(host):
    install(host, host.copy_in(documented_package("crooked-[0-9]*.rpm")))
    (readme,) = re.findall(r".*/README.md", host.sh("rpm -ql crooked"))
    manual = host.path(readme).parent
    assert (manual / "install-fedora.md").exists()
    assert packages.dead_links(manual) == []
