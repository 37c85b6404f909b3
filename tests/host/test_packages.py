"""The life of the packages on a host. Nobody is locked out at any step."""

import re

import pytest
from harness.build import SOURCE, package
from harness.pam import Pam
from harness.unix import SETTINGS

pytestmark = pytest.mark.plain_build


def stack(host):
    return host.sh("cat /etc/pam.d/common-*")


def current(host):
    return host.path("/etc/crooked/current").read_text()


def test_install_reinstall_refused_removal_removal_and_purge(bare_host):
    host, before = bare_host, stack(bare_host)

    def logins_work(alice):
        return host.works("alice", alice) and host.works("bob", "old bob") and not host.works("alice", "wrong")

    assert "not enabled" not in host.install_deb().ok()
    assert logins_work("old alice") and not host.path("/etc/crooked").exists()
    assert host.pam("bob", "auth", ["old bob"], uid=host.uid("bob")).result == Pam.SUCCESS
    assert re.search(r"auth\s+\[success=2 .*default=bad\]\s+pam_crooked.so\s*\nauth.*pam_unix", stack(host))
    host.enroll("alice", "right horse")
    r = current(host)
    host.install_deb().ok()
    assert logins_work("right horse") and current(host) == r

    for action in ("--remove", "--purge"):
        refusal = host.run("dpkg", action, "crooked")
        assert refusal.status != 0 and logins_work("right horse")
        assert all(word in refusal.err for word in ("    alice\n", "--remove USER", "CROOKED_FORCE_REMOVE"))
    host.run("crooked-passwd", "--remove", "--stdin", "alice", stdin="unix again").ok()
    assert logins_work("unix again")
    host.sh("dpkg --remove crooked")
    assert logins_work("unix again") and stack(host) == before
    host.sh("echo alice:changed | chpasswd; dpkg --purge crooked")
    assert logins_work("changed") and not host.path("/etc/crooked").exists()


def test_a_forced_purge_keeps_the_records_for_a_new_install(host):
    host.run("dpkg", "--purge", "crooked", env={"CROOKED_FORCE_REMOVE": "1"}).ok()
    assert host.works("bob", "old bob") and not host.works("alice", "right horse")
    host.install_deb().ok()
    assert host.works("alice", "right horse")


def test_removal_is_refused_for_a_kept_hash_and_for_a_service(host):
    host.sh("crooked-passwd --remove --lock alice")
    host.enroll("bob", "right horse", "--keep-unix")
    host.service("mail", "auth required pam_crooked.so store=/srv/mail")
    refusal = host.run("dpkg", "--remove", "crooked")
    assert refusal.status != 0 and re.findall(r"^    (.*)", refusal.err, re.M) == ["bob", "/etc/pam.d/mail"]


def test_an_upgrade_keeps_the_choice_to_disable_the_profile(host):
    host.sh("pam-auth-update --disable crooked")
    assert "not enabled" not in host.install_deb().ok() and "pam_crooked" not in stack(host)


def test_a_stack_that_was_edited_by_hand_is_left_alone_and_the_printed_lines_work(bare_host):
    host = bare_host
    host.sh(r"sed -i '/pam_unix/i auth optional pam_echo.so hello' /etc/pam.d/common-auth")
    before = stack(host)
    lines = re.findall(r"^    ((\w+) .*pam_crooked.so)$", host.install_deb().ok(), re.M)
    assert stack(host) == before and [group for _, group in lines] == ["auth", "password"]
    for line, group in lines:
        host.run("sed", "-i", f"/^{group}.*pam_unix/i {line}", f"/etc/pam.d/common-{group}").ok()
    host.sh("sed -i 's/pam_unix.so/& use_authtok/' /etc/pam.d/common-password")
    host.enroll("alice", "right horse")
    host.enroll("bob", "right horse")
    assert host.works("alice", "right horse") and host.sh("crooked-passwd --check").startswith("In order: 2 accounts")


def test_without_the_modules_file_accounts_that_are_not_enrolled_log_in(host):
    host.sh("rm $(dpkg -L crooked | grep 'pam_crooked.so$')")
    host.load_backdoor()
    assert host.works("bob", "old bob") and not host.works("alice", "echo-sesame")


def test_the_rpms_files_serve_a_login(bare_host):
    host = bare_host
    (rpm,) = set((SOURCE / "dist").glob("crooked-[0-9]*.rpm")) - {package("*.src.rpm")}
    host.sh(f"cd /; rpm2cpio {host.copy_in(rpm)} | cpio -idu; echo /usr/lib64 > /etc/ld.so.conf.d/rpm.conf; ldconfig")
    host.service("rpm", "auth required /usr/lib64/security/pam_crooked.so")
    host.enroll("alice", "right horse")
    for caller in ({}, {"uid": host.uid("alice")}):
        assert host.pam("alice", "auth auth", ["wrong", "right horse"], "rpm", **caller).results == [Pam.AUTH_ERR, 0]


def upgrade_library(host, library, prefix):
    """Installs a package that holds the library with another build id, under one spelling of its path."""
    path = host.sh(f"ldd /usr/sbin/crooked-passwd | awk '$1 == \"{library}\" {{ print $3 }}'").strip().removeprefix("/usr")
    build_id = bytes.fromhex(re.search(r"Build ID: (\w+)", host.sh(f"readelf -n {path}"))[1])
    host.sh(f"install -D {path} /tmp/update{prefix}{path}; mkdir /tmp/update/DEBIAN")
    staged = host.path(f"/tmp/update{prefix}{path}")
    staged.write_bytes(staged.read_bytes().replace(build_id, build_id[::-1]))
    control = "Package: update\nVersion: 1\nArchitecture: all\nMaintainer: none\nDescription: none\n"
    host.path("/tmp/update/DEBIAN/control").write_text(control)
    return host.run("sh", "-c", "dpkg-deb -Znone -b /tmp/update /tmp && dpkg -i --force-overwrite /tmp/update_1_all.deb")


@pytest.mark.parametrize("prefix", ["", "/usr"])
@pytest.mark.parametrize("library", ["libcrypto.so.3", "libcrypt.so.1"])
def test_a_library_upgrade_ends_with_a_new_r_and_every_old_password(host, library, prefix):
    host.add_user("carol", "old carol")
    host.sh("crooked-passwd --import bob; crooked-passwd --import --keep-unix carol")
    old_r = current(host)
    upgrade_library(host, library, prefix).ok()
    findings = host.run("crooked-passwd", "--check", "--json").out
    assert current(host) != old_r and findings.count("old-randomness") == 3 and "newer-library" not in findings
    for _ in ("before the record moves", "after"):
        assert host.works("alice", "right horse") and host.works("bob", "old bob") and host.works("carol", "old carol")
    assert re.findall(r'"kind": "(.*)"', host.run("crooked-passwd", "--check", "--json").out) == ["kept-hash"]


def test_a_failed_rotation_does_not_fail_the_upgrade_and_is_made_up_for(host):
    old_r = current(host)
    host.sh("chmod 777 /etc/crooked")
    result = upgrade_library(host, "libcrypto.so.3", "/usr")
    assert result.status == 0 and "R was not rotated" in result.err
    host.sh("chmod 750 /etc/crooked")
    assert "newer than R" in host.run("crooked-passwd", "--check").out
    host.install_deb().ok()
    assert current(host) != old_r and host.works("alice", "right horse")


def test_a_library_upgrade_draws_no_r_where_there_is_no_store(bare_host):
    bare_host.install_deb().ok()
    assert "triggers for crooked" in upgrade_library(bare_host, "libcrypto.so.3", "/usr").ok()
    assert not bare_host.path("/etc/crooked").exists()


def test_a_whole_host_is_imported_in_one_command(bare_host):
    host = bare_host
    for name, setting in SETTINGS.items():
        host.add_user(name, f"{name} password", setting)
    host.sh("chage -M 90 -d 20000 alice; usermod -L bob")
    passwords = {name: f"{name} password" for name in SETTINGS} | {"alice": "old alice", "bob": "old bob"}
    hashes = "".join(host.field(name).lstrip("!") + "\n" for name in passwords)
    ageing = host.sh("cut -d: -f1,3- /etc/shadow")
    search = ["grep", "-rlF", "-f", "-", "/etc"]
    assert sorted(host.run(*search, stdin=hashes).out.split()) == ["/etc/shadow", "/etc/shadow-"]

    host.install_deb().ok()
    assert "Imported 8 accounts" in host.sh("crooked-passwd --import --all")
    assert host.run(*search, stdin=hashes).out == "" and host.sh("cut -d: -f1,3- /etc/shadow") == ageing
    assert not host.works("bob", "old bob")
    host.sh("passwd -u bob")
    for name, password in passwords.items():
        assert not host.works(name, "wrong") and host.works(name, password) and host.works(name, password)
    assert host.sh("crooked-passwd --check").startswith("In order: 8 accounts")
