"""These fixtures boot the test virtual machines: one plain, one with AppArmor and one with SELinux."""

import os
import subprocess
from contextlib import contextmanager

import pytest
from machine import CACHE, Machine, installed_disk

SELINUX = f"security=selinux enforcing={0 if os.environ.get('CROOKED_PERMISSIVE') else 1} audit_backlog_limit=8192"
# Debian's kernel ignores selinux=0, and starts SELinux wherever AppArmor is off, unless the list leaves it out.
PLAIN = "lsm=landlock,lockdown,yama,bpf"
KERNEL_ARGUMENTS = {"plain": PLAIN, "apparmor": "apparmor=1 security=apparmor", "selinux": SELINUX}


@pytest.fixture(scope="session")
def fresh_disk(tmp_path_factory):
    if os.geteuid() != 0:
        pytest.exit("building the guest needs root", 1)
    installed = installed_disk()

    @contextmanager
    def copy():
        disk = tmp_path_factory.mktemp("disk") / "disk.img"
        subprocess.run(["cp", "--sparse=always", installed, disk], check=True)
        try:
            yield disk
        finally:
            disk.unlink()

    return copy


@pytest.fixture(scope="session")
def boot():
    @contextmanager
    def booted(confinement, purpose, disk, arguments=""):
        name = f"{confinement}-{purpose}"
        with Machine(name, disk, f"{KERNEL_ARGUMENTS[confinement]} {arguments}") as machine:
            yield machine
            denials = machine.run("journalctl -b -o cat -q | grep -E 'avc: +denied|apparmor=.DENIED'").out
            (CACHE / f"{name}.denials").write_text(denials + "\n")
            machine.sh("sync")

    return booted


@pytest.fixture(scope="session", params=KERNEL_ARGUMENTS)
def confinement(request):
    return request.param


@pytest.fixture(scope="session")
def guest(confinement, fresh_disk, boot):
    """One boot for all tests. ann is enrolled, and bob is not. A test that changes an account makes its own."""
    with fresh_disk() as disk, boot(confinement, "logins", disk) as machine:
        machine.run("systemctl is-system-running --wait")
        machine.sh("printf '@include common-auth\\n' >/etc/pam.d/locker")
        machine.add_user("ann", "an old password")
        machine.add_user("bob", "bob's unix horse")
        machine.enroll("ann", "ann's right horse")
        yield machine


def pytest_collection_modifyitems(items):
    """A test marked only_with runs in those guests alone."""

    def belongs(item):
        marker = item.get_closest_marker("only_with")
        return marker is None or item.callspec.params["confinement"] in marker.args

    items[:] = filter(belongs, items)
