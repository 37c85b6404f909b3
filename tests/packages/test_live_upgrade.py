"""An upgrade from the real deb of each earlier release, while programs that have loaded its module go on running."""

import os

import pytest
from harness import packages
from harness.build import start
from harness.generations import RESTART_ADVICE, assert_all_work, assert_backup_opens, has_bare_marker, has_whole_field
from harness.host import product_deb
from harness.packages import cell_users, current_r, finding_kinds
from harness.processes import descendants, status_of
from harness.protocol import SOCKET
from harness.ways import Service, ways_in

pytestmark = pytest.mark.plain_build

LINK = "/etc/systemd/system/sockets.target.wants/crooked.socket"


class Program:
    """A PAM client that keeps one handle, and with it the module, through all its steps."""

    def __init__(self, host, user, steps, *settings):
        self._process = start([*host.enter, "/opt/test/pam_client", *settings, "shared", user, *steps.split()])
        self.log = ""
        self._line = self._next_line()

    def _next_line(self):
        while (line := self._process.stdout.readline()).startswith(("log ", "info ", "error ", "delay ")):
            self.log += line
        return line

    def step(self, *answers):
        """Answers the prompts of the step that is waiting, and returns whether it succeeded."""
        for answer in answers:
            assert self._line.startswith("prompt "), self._line + self.log
            os.write(self._process.stdin.fileno(), answer.encode() + b"\n")
            self._line = self._next_line()
        result, self._line = self._line, self._next_line()
        assert result.startswith("result "), result + self.log
        return result == "result 0\n"

    def runs_replaced_module(self):
        (pid,) = descendants(self._process.pid, "pam_client")
        with open(f"/proc/{pid}/maps") as maps:
            return any("pam_crooked.so" in line and line.endswith("(deleted)\n") for line in maps)

    def finish(self):
        self._process.communicate(timeout=120)


PASSWORDS = {user: f"old {user}" for user in ("root", "alice", "bob", "kept")}


def protect_with(host, version):
    """Installs that release. Every account gets a bare marker, apart from "kept", which keeps its Unix hash."""
    host.run("dpkg", "-i", host.copy_in(packages.released("deb", version))).ok()
    host.sh("echo 'root:old root' | chpasswd -c SHA512")
    if version == "0.1.0":
        host.sh("crooked-passwd --import --retire-unix root; crooked-passwd --import --all")
    else:
        host.sh("sed -i 's/pam_crooked.so/& isolation=required/' /etc/pam.d/common-auth; crooked-passwd --protect")
    host.add_user("kept", "old kept")
    host.sh("crooked-passwd --import --keep-unix kept")


def let_the_package_stop(host, service):
    """Stands in for systemd, as far as the package's restart of the service goes. The test starts the new service."""
    pid = status_of(service.processes()[0])["NSpid"].split()[-1]
    restart = f"cp /etc/shadow /tmp/shadow-at-restart; kill {pid}; while [ -e /proc/{pid}/exe ]; do sleep 0.1; done"
    scripts = {"systemctl": "", "deb-systemd-invoke": f'[ "$*" != "restart crooked.service" ] || {{ {restart}; }}'}
    host.sh("mkdir -p /run/systemd/system; rm /usr/bin/systemctl /usr/bin/deb-systemd-invoke")
    for name, script in scripts.items():
        host.path(f"/usr/bin/{name}").write_text(f"#!/bin/sh\n{script}\n")
        host.path(f"/usr/bin/{name}").chmod(0o755)


@pytest.mark.parametrize("version", packages.RELEASES)
def test_daemons_and_lockers_go_on_working_across_the_upgrade_and_the_releases_backup_opens(bare_host, version):
    host, moves = bare_host, version == "0.3.0"
    protect_with(host, version)
    if moves:
        let_the_package_stop(host, Service(host, path=SOCKET))
    for user in ("carol", "dave"):
        host.add_user(user, f"old {user}")
    daemon = Program(host, "alice", "auth auth auth change auth auth")
    locker = Program(host, "bob", "auth auth auth", f"uid={host.uid('bob')}")
    # These two accounts have Unix hashes. The library of 0.2.0 asks the new probe before it retires one.
    enrolling = Program(host, "carol", "auth auth")
    guarded_locker = Program(host, "dave", "auth auth", f"uid={host.uid('dave')}")
    assert daemon.step("old alice")
    assert locker.step("old bob")
    host.sh("mkdir /tmp/backup; cp -a /etc/shadow /etc/crooked /tmp/backup")
    old_r = current_r(host)

    upgrade = host.install_deb()
    assert upgrade.status == 0, upgrade
    assert (RESTART_ADVICE in upgrade.err) != moves, upgrade
    assert all(has_whole_field(host, user) == moves for user in ("root", "alice", "bob")), upgrade
    assert not moves or host.sh("cmp /tmp/shadow-at-restart /tmp/backup/shadow") == ""
    assert current_r(host) != old_r
    assert "newer-library" not in finding_kinds(host)
    programs = (daemon, locker, enrolling, guarded_locker)
    assert all(program.runs_replaced_module() for program in programs)

    # A login through the new code must leave a record that the old programs can read.
    assert host.works("alice", "old alice")
    assert host.works("bob", "old bob")
    assert not daemon.step("a wrong horse"), daemon.log
    assert daemon.step("old alice"), daemon.log
    service = Service(host)
    assert daemon.step("a brand new staple 7", "a brand new staple 7"), daemon.log
    assert not daemon.step("old alice")
    assert daemon.step("a brand new staple 7")
    assert not locker.step("a wrong horse"), locker.log
    assert locker.step("old bob"), locker.log
    assert not guarded_locker.step("a wrong horse")
    assert guarded_locker.step("old dave")
    assert enrolling.step("old carol"), enrolling.log
    assert host.field("carol").startswith("*crooked*") == (version != "0.1.0"), enrolling.log
    assert enrolling.step("old carol")
    for program in programs:
        program.finish()
        assert "without isolation" not in program.log
    service.stop()

    assert ("bare-marker" in finding_kinds(host)) != moves
    host.sh("crooked-passwd --init")
    assert "bare-marker" not in finding_kinds(host)
    assert has_whole_field(host, "root")
    assert_all_work(host, PASSWORDS | {"alice": "a brand new staple 7", "carol": "old carol"})
    assert cell_users(host, "root", "old root") == {host.uid("_crooked")}
    assert_backup_opens(host, "/tmp/backup", PASSWORDS)


def test_nothing_moves_while_a_service_of_0_3_0_runs_that_the_package_cannot_restart(bare_host):
    host = bare_host
    protect_with(host, "0.3.0")
    host.service("ours", "auth required pam_crooked.so debug")
    service = Service(host, path=SOCKET)
    upgrade = host.install_deb()
    assert upgrade.status == 0
    assert "    crookedd (pid " in upgrade.err
    assert has_bare_marker(host, "root")
    login = host.pam("root", "auth", ["old root"], "ours")
    assert login.result == 0
    assert set(ways_in(login.log)) == {"service"}

    service.stop()
    host.sh("crooked-passwd --init")
    assert has_whole_field(host, "root")
    assert host.works("root", "old root")


def test_the_socket_is_enabled_by_the_first_upgrade_and_disabled_by_a_downgrade_or_removal(bare_host):
    host = bare_host
    old, new = host.copy_in(packages.released("deb", "0.2.0")), host.copy_in(product_deb())

    def is_enabled_after(script):
        host.sh(script)
        return host.run("test", "-L", LINK).status == 0

    assert is_enabled_after(f"dpkg -i {old}; dpkg -i {new}")
    assert not is_enabled_after(f"dpkg -i {old}")
    assert is_enabled_after(f"dpkg -i {new}")
    assert not is_enabled_after("dpkg -r crooked")
    assert not host.path("/var/lib/crooked").exists()
    assert is_enabled_after(f"dpkg -i {new}")
    assert not is_enabled_after(f"systemctl disable crooked.socket; dpkg -i {new}")
