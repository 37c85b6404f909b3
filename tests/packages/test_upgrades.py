"""Upgrades and downgrades of the deb, and updates of the hash libraries under it."""

import json
import re

import pytest
from harness import packages
from harness.build import SOURCE, package, run
from harness.generations import (
    DOWNGRADE_WARNING,
    RESTART_ADVICE,
    assert_backup_opens,
    assert_downgrade_warns_and_is_undone,
    assert_nothing_is_left_dangling,
    assert_same_behaviour,
    covers,
    has_bare_marker,
    has_whole_field,
    protect_with_0_2_0,
)
from harness.host import product_deb
from harness.packages import HASH_LIBRARIES, current_r, finding_kinds, library_path, rebuild_library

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
    assert current_r(host) != old_r
    assert kinds.count("old-randomness") == 3
    assert "newer-library" not in kinds
    for _ in ("before the record moves", "after"):
        assert host.works("alice", "right horse")
        assert host.works("bob", "old bob")
        assert host.works("carol", "old carol")
    assert finding_kinds(host) == ["kept-hash"]


def test_a_failed_rotation_does_not_fail_the_upgrade_and_is_made_up_for(host):
    old_r = current_r(host)
    host.sh("chmod 777 /etc/crooked")
    result = upgrade_library(host, "libcrypto.so.3")
    assert result.status == 0
    assert "R was not rotated" in result.err
    host.sh("chmod 750 /etc/crooked")
    assert "newer-library" in finding_kinds(host)
    host.install_deb().ok()
    assert current_r(host) != old_r
    assert host.works("alice", "right horse")


def test_a_library_upgrade_draws_no_r_where_there_is_no_store(bare_host):
    bare_host.install_deb().ok()
    assert "triggers for crooked" in upgrade_library(bare_host, "libcrypto.so.3").ok()
    assert not bare_host.path("/etc/crooked").exists()


def test_a_new_selinux_policy_gets_the_rules_and_draws_no_r(host):
    old_r = current_r(host)
    host.path("/usr/libexec/crooked/confinement").write_text('#!/bin/sh\necho "$@" >> /tmp/calls\n')
    host.sh("install -D /dev/null /tmp/update/usr/share/selinux/other/base.pp")
    install_update(host).ok()
    assert host.path("/tmp/calls").read_text() == "load\n"
    assert current_r(host) == old_r


def install(host, deb):
    result = host.run("dpkg", "-i", host.copy_in(deb))
    result.ok()
    return result


def test_a_downgrade_to_0_1_0_before_the_move_keeps_the_passwords_and_leaves_the_console_no_missing_program(bare_host):
    host = bare_host
    install(host, packages.released("deb"))
    host.enroll("root", "new root", "--retire-unix")
    host.install_deb().ok()
    assert packages.rescue_drop_ins(host)
    assert host.works("root", "new root")
    assert DOWNGRADE_WARNING not in install(host, packages.released("deb")).err
    assert not packages.rescue_drop_ins(host)
    assert host.works("root", "new root")


def test_a_host_that_0_2_0_protected_answers_as_before_after_the_upgrade_the_move_and_a_downgrade_that_is_undone(bare_host):
    host, old = bare_host, packages.released("deb", "0.2.0")
    install(host, old)
    before = protect_with_0_2_0(host, "pam_crooked.so")

    assert RESTART_ADVICE in install(host, product_deb()).err
    assert_same_behaviour(host, before)
    assert has_bare_marker(host, "root")
    host.sh("crooked-passwd --protect; test -L /usr/lib/systemd/system/timers.target.wants/crooked-check.timer")
    assert has_whole_field(host, "root")
    assert_same_behaviour(host, before)

    needed = host.path("/etc/crooked/randomness") / current_r(host).strip()
    assert DOWNGRADE_WARNING in install(host, old).err
    assert "0.2.0" in host.sh("crooked-passwd --version")
    assert_nothing_is_left_dangling(host)
    host.sh("crooked-passwd --rotate")
    assert not needed.exists()
    install(host, product_deb())
    assert_same_behaviour(host, before)


def test_a_downgrade_to_0_3_0_warns_and_a_second_upgrade_brings_every_password_back(host):
    old = packages.released("deb", "0.3.0")
    assert_downgrade_warns_and_is_undone(host, lambda: install(host, old), lambda: install(host, product_deb()))


def test_an_install_restores_the_store_that_the_purge_of_0_3_0_has_deleted(host):
    install(host, packages.released("deb", "0.3.0"))
    host.run("dpkg", "--purge", "crooked", env={"CROOKED_FORCE_REMOVE": "1"}).ok()
    assert host.sh("ls -A /etc/crooked").split() == ["alarms"]  # that release does not know this directory
    host.install_deb().ok()
    assert host.works("alice", "right horse")


@pytest.mark.parametrize("version", ["0.2.0", "0.3.0"])
def test_the_protected_store_of_an_earlier_release_opens_whole(host, version):
    archive = host.copy_in(SOURCE / f"tests/fixtures/protected-{version}.tar")
    host.sh(f"mkdir /tmp/old; cd /tmp/old; tar -xf {archive}")
    listed = json.loads(host.sh("crooked-passwd --root /tmp/old --list --json"))
    assert covers(listed, json.loads(host.path("/tmp/old/list.json").read_text()))

    host.sh("cd /tmp/old/etc; cat passwd >> /etc/passwd; cat /etc/shadow >> shadow; cat shadow > /etc/shadow")
    host.sh("rm -r /etc/crooked; cp -a /tmp/old/etc/crooked /etc")
    assert not host.works("locked", "fixture password")
    host.sh("passwd -u locked; cp -a /etc/shadow /tmp/old/etc")
    users = ("imported", "sealed", "locked", "removed", "remembering", "kept", "renamed")
    assert_backup_opens(host, "/tmp/old/etc", dict.fromkeys(users, "fixture password"))
    assert [user for user in users if not has_bare_marker(host, user)] == ["removed", "kept"]
    assert not host.works("removed", "another password")
    assert not host.works("kept", "another password")

    host.sh("crooked-passwd --init; sed -i 's/pam_crooked.so/& remember=3 enforce_for_root/' /etc/pam.d/common-password")
    assert "already used" in "".join(host.pam("remembering", "change", ["first password"] * 6).of("error"))
