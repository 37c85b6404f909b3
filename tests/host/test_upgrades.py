"""Upgrades and downgrades of the deb, and updates of the hash libraries under it."""

import json
import re

import pytest
from harness import packages
from harness.build import SOURCE, package, run
from harness.generations import assert_nothing_is_left_dangling, assert_same_behaviour, covers, protect_with_0_2_0
from harness.packages import HASH_LIBRARIES, cell_users, current_r, finding_kinds, library_path, rebuild_library

pytestmark = pytest.mark.plain_build


def install_update(host):
    """Installs the files under /tmp/update as a package."""
    control = "Package: update\nVersion: 1\nArchitecture: all\nMaintainer: none\nDescription: none\n"
    host.sh("mkdir /tmp/update/DEBIAN")
    host.path("/tmp/update/DEBIAN/control").write_text(control)
    return host.run("sh", "-c", "dpkg-deb -Znone -b /tmp/update /tmp && dpkg -i --force-overwrite /tmp/update_1_all.deb")


def upgrade_library(host, library, prefix="/usr"):
    """With another build, under one spelling of its path."""
    rebuild_library(host, library, "/tmp/update" + prefix + library_path(host, library).removeprefix("/usr"))
    return install_update(host)


def test_the_deb_depends_on_the_packages_of_the_hash_libraries(bare_host):
    depends = re.findall(r"(?:^|, )([^ ,\n]+)", run("dpkg-deb", "-f", package("crooked_*.deb"), "Depends").ok())
    files = bare_host.run("dpkg-query", "--listfiles", *depends).ok()
    assert all(f"/{library}\n" in files for library in HASH_LIBRARIES)


@pytest.mark.parametrize("prefix", ["", "/usr"])
@pytest.mark.parametrize("library", HASH_LIBRARIES)
def test_a_library_upgrade_ends_with_a_new_r_and_every_old_password(host, library, prefix):
    host.add_user("carol", "old carol")
    host.sh("crooked-passwd --import bob; crooked-passwd --import --keep-unix carol")
    old_r = current_r(host)
    upgrade_library(host, library, prefix).ok()
    kinds = finding_kinds(host)
    assert current_r(host) != old_r and kinds.count("old-randomness") == 3 and "newer-library" not in kinds
    for _ in ("before the record moves", "after"):
        assert host.works("alice", "right horse") and host.works("bob", "old bob") and host.works("carol", "old carol")
    assert finding_kinds(host) == ["kept-hash"]


def test_a_failed_rotation_does_not_fail_the_upgrade_and_is_made_up_for(host):
    old_r = current_r(host)
    host.sh("chmod 777 /etc/crooked")
    result = upgrade_library(host, "libcrypto.so.3")
    assert result.status == 0 and "R was not rotated" in result.err
    host.sh("chmod 750 /etc/crooked")
    assert "newer-library" in finding_kinds(host)
    host.install_deb().ok()
    assert current_r(host) != old_r and host.works("alice", "right horse")


def test_a_library_upgrade_draws_no_r_where_there_is_no_store(bare_host):
    bare_host.install_deb().ok()
    assert "triggers for crooked" in upgrade_library(bare_host, "libcrypto.so.3").ok()
    assert not bare_host.path("/etc/crooked").exists()


def test_a_new_selinux_policy_gets_the_rules_and_draws_no_r(host):
    old_r = current_r(host)
    host.path("/usr/libexec/crooked/confinement").write_text('#!/bin/sh\necho "$@" >> /tmp/calls\n')
    host.sh("install -D /dev/null /tmp/update/usr/share/selinux/other/base.pp")
    install_update(host).ok()
    assert host.path("/tmp/calls").read_text() == "load\n" and current_r(host) == old_r


def test_an_upgrade_from_the_release_needs_no_step(bare_host):
    host = bare_host
    host.run("dpkg", "-i", host.copy_in(packages.released("deb"))).ok()
    for user in ("carol", "dave"):
        host.add_user(user, f"old {user}")
    host.enroll("alice", "right horse")
    host.enroll("root", "new root", "--retire-unix")
    host.sh("crooked-passwd --import carol; crooked-passwd --import --keep-unix dave")
    old_r = current_r(host)
    assert cell_users(host, "alice", "right horse") == set()

    upgrade = host.install_deb()
    assert "crooked:" not in upgrade.ok() + upgrade.err
    # The release did not note which Nettle its R was drawn for.
    assert current_r(host) != old_r and "newer-library" not in finding_kinds(host)
    assert host.pam("alice", "auth", ["right horse"], uid=host.uid("alice")).result == 0
    passwords = {"alice": "right horse", "root": "new root"} | {user: f"old {user}" for user in ("bob", "carol", "dave")}
    for user, password in passwords.items():
        assert not host.works(user, "wrong") and host.works(user, password) and host.works(user, password), user
    assert cell_users(host, "alice", "right horse") == {host.uid("_crooked")}
    assert sorted(finding_kinds(host)) == ["kept-hash", "not-enrolled"]  # dave and bob


def test_a_downgrade_to_the_release_leaves_the_rescue_console_no_missing_program(host):
    host.enroll("root", "new root", "--retire-unix")
    assert packages.rescue_drop_ins(host)
    host.run("dpkg", "-i", host.copy_in(packages.released("deb"))).ok()
    assert not packages.rescue_drop_ins(host) and host.works("root", "new root")


def test_a_host_that_0_2_0_protected_is_upgraded_and_downgraded_with_no_step(bare_host):
    host, old = bare_host, bare_host.copy_in(packages.released("deb", "0.2.0"))
    host.run("dpkg", "-i", old).ok()
    before = protect_with_0_2_0(host, "pam_crooked.so")

    upgrade = host.install_deb()
    assert "crooked:" not in upgrade.ok() + upgrade.err
    assert_same_behaviour(host, before)
    host.sh("crooked-passwd --protect; test -L /etc/systemd/system/timers.target.wants/crooked-check.timer")
    host.enroll("bob", "old bob")

    downgrade = host.run("dpkg", "-i", old)
    assert "crooked:" not in downgrade.ok() + downgrade.err and "0.2.0" in host.sh("crooked-passwd --version")
    assert_same_behaviour(host, before)
    assert_nothing_is_left_dangling(host)


def test_the_protected_store_of_0_2_0_opens_whole(host):
    archive = host.copy_in(SOURCE / "tests/fixtures/protected-0.2.0.tar")
    host.sh(f"mkdir /tmp/old; cd /tmp/old; tar -xf {archive}")
    listed = json.loads(host.sh("crooked-passwd --root /tmp/old --list --json"))
    assert covers(listed, json.loads(host.path("/tmp/old/list.json").read_text()))

    host.sh("cd /tmp/old/etc; rm -r /etc/crooked; cp -a crooked /etc; cat passwd >> /etc/passwd; cat shadow >> /etc/shadow")
    host.sh("sed -i 's/pam_crooked.so/& remember=3 enforce_for_root/' /etc/pam.d/common-password")
    assert not host.works("locked", "fixture password")
    host.sh("passwd -u locked")
    for user in ("imported", "sealed", "locked", "removed", "remembering", "kept", "renamed"):
        assert host.works(user, "fixture password") and not host.works(user, "another password"), user
        assert host.field(user).startswith("*crooked*") == (user not in ("removed", "kept")), user
    assert "already used" in "".join(host.pam("remembering", "change", ["first password"] * 6).of("error"))
