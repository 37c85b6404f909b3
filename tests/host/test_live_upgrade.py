"""An upgrade from the real deb of 0.2.0, while programs that have loaded its module and library go on running."""

import os

import pytest
from harness import packages
from harness.build import start
from harness.host import product_deb
from harness.processes import descendants
from harness.ways import Service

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

    def runs_replaced_code(self):
        (pid,) = descendants(self._process.pid, "pam_client")
        with open(f"/proc/{pid}/maps") as maps:
            replaced = [line for line in maps if line.endswith("(deleted)\n")]
        return all(any(name in line for line in replaced) for name in ("pam_crooked.so", "libcrooked.so"))

    def finish(self):
        self._process.communicate(timeout=120)


def test_daemons_and_lockers_of_0_2_0_go_on_working_across_the_upgrade(bare_host):
    host = bare_host
    host.run("dpkg", "-i", host.copy_in(packages.released("deb", "0.2.0"))).ok()
    host.sh("sed -i 's/pam_crooked.so/& isolation=required/' /etc/pam.d/common-auth; crooked-passwd --protect")
    for user in ("carol", "dave"):
        host.add_user(user, f"old {user}")
    daemon = Program(host, "alice", "auth auth auth change auth auth")
    locker = Program(host, "bob", "auth auth auth", f"uid={host.uid('bob')}")
    # These two accounts have Unix hashes. The old library asks the new probe before it retires one.
    enrolling = Program(host, "carol", "auth auth")
    guarded_locker = Program(host, "dave", "auth auth", f"uid={host.uid('dave')}")
    assert daemon.step("old alice") and locker.step("old bob")

    host.install_deb().ok()
    Service(host)
    programs = (daemon, locker, enrolling, guarded_locker)
    assert all(program.runs_replaced_code() for program in programs)

    assert not daemon.step("a wrong horse") and daemon.step("old alice")
    assert daemon.step("a brand new staple 7", "a brand new staple 7")
    assert not daemon.step("old alice") and daemon.step("a brand new staple 7")
    assert not locker.step("a wrong horse") and locker.step("old bob")
    assert not guarded_locker.step("a wrong horse") and guarded_locker.step("old dave")
    assert enrolling.step("old carol") and host.field("carol").startswith("*crooked*"), enrolling.log
    assert enrolling.step("old carol")
    for program in programs:
        program.finish()
        assert "without isolation" not in program.log
    assert host.works("alice", "a brand new staple 7") and host.works("carol", "old carol")


def test_the_socket_is_enabled_by_the_first_upgrade_and_disabled_by_a_downgrade_or_removal(bare_host):
    host = bare_host
    old, new = host.copy_in(packages.released("deb", "0.2.0")), host.copy_in(product_deb())

    def is_enabled_after(script):
        host.sh(script)
        return host.run("test", "-L", LINK).status == 0

    assert is_enabled_after(f"dpkg -i {old}; dpkg -i {new}")
    assert not is_enabled_after(f"dpkg -i {old}")
    assert is_enabled_after(f"dpkg -i {new}")
    assert not is_enabled_after("dpkg -r crooked") and not host.path("/var/lib/crooked").exists()
    assert is_enabled_after(f"dpkg -i {new}")
    assert not is_enabled_after(f"systemctl disable crooked.socket; dpkg -i {new}")
