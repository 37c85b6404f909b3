"""The cross-built deb in a booted arm64 guest: it installs, protects the host, and lets the right people in."""

import json
from pathlib import Path

import pytest

PASSWORDS = {"root": "root's old horse", "ann": "ann's old horse"}


@pytest.fixture(scope="module")
def protected(guest):
    guest.add_user("ann", PASSWORDS["ann"])
    guest.sh(f'echo "root:{PASSWORDS["root"]}" | chpasswd')
    guest.sh("crooked-passwd --protect")
    # With this option, a cell that does not work on this architecture fails the login, and is not replaced silently.
    guest.sh("sed -i '/pam_crooked.so/s/$/ isolation=required/' /etc/pam.d/common-auth")
    return guest


def test_the_guest_is_arm64_without_a_network_and_has_the_module_beside_pam_unix(guest):
    assert guest.sh("uname -m") == "aarch64"
    assert guest.sh("ls /sys/class/net") == "lo"
    module = Path(guest.sh("dpkg --listfiles crooked | grep '/pam_crooked.so$'"))
    assert guest.run(f"test -f {module.with_name('pam_unix.so')}").status == 0


def test_records_that_were_written_on_x86_64_open(guest):
    """This is the check that a native build runs, and that a cross build has to leave out."""
    guest.sh("mkdir -p /tests/fixtures; mv /format-1.tar /tests/fixtures; cd /; /check-build crooked-passwd")


@pytest.mark.parametrize("name", PASSWORDS)
def test_the_getty_of_a_protected_host_takes_the_right_password_and_no_other(protected, name):
    assert protected.field(name).startswith("*crooked*")
    assert not protected.log_in(name, "a wrong horse")
    for _ in ("finishes the import", "uses the new record"):
        assert protected.log_in(name, PASSWORDS[name])
        assert protected.console.shell("id -un").endswith(name)
        assert not json.loads(protected.sh(f"crooked-passwd --status --json {name}"))["imported"]


def test_a_user_changes_her_password(protected):
    protected.add_user("bob", "bob's old horse")
    assert protected.log_in("bob", "bob's old horse")
    protected.console.send("passwd\n")
    assert protected.answer("bob's old horse", "a brand new staple 7", "a brand new staple 7")
    assert protected.field("bob").startswith("*crooked*")
    assert not protected.log_in("bob", "bob's old horse")
    assert protected.log_in("bob", "a brand new staple 7")


def test_the_audit_finds_the_host_protected_and_the_cells_fully_locked(protected):
    audit = json.loads(protected.sh("crooked-passwd --check --fail-on warning --json"))
    assert audit["state"] == "protected"
    assert audit["cells"].items() >= {"seccomp": True, "landlock": True, "user": "_crooked"}.items()
