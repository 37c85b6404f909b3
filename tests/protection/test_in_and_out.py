"""Passwords go on working while a host is protected and then leaves."""

import pytest
from harness.unix import SLIPS, unix_hash

pytestmark = pytest.mark.plain_build


def test_a_slip_becomes_the_password_neither_on_the_way_in_nor_on_the_way_out(host):
    host.sh("printf 'ENCRYPT_METHOD YESCRYPT\\nYESCRYPT_COST_FACTOR 1\\n' >> /etc/login.defs; crooked-passwd --protect")
    for name, slip in SLIPS.items():
        host.add_user(name, slip.password, slip.setting)
        assert host.works(name, slip.typed), name
        assert host.field(name).startswith("*crooked*"), name
    host.sh("crooked-passwd --unprotect")
    for name, slip in SLIPS.items():
        assert host.works(name, slip.typed), name
        if name == "bsdicrypt":  # pam_unix cannot verify this method, so the account gets a hash that it can
            assert host.field(name).startswith("$")
            assert host.works(name, slip.typed)
            host.run("usermod", "-p", unix_hash(slip.password, slip.setting), name).ok()
            assert not host.works(name, slip.password)
        else:
            assert host.field(name) == unix_hash(slip.password, slip.setting), name
            assert host.works(name, slip.password), name


def test_the_backup_of_shadow_lets_everyone_in_after_leaving_by_login(host):
    host.sh("pwconv; crooked-passwd --protect; crooked-passwd --unprotect")
    assert host.works("alice", "right horse")
    assert host.field("alice").startswith("$")
    host.sh("cp /etc/shadow- /etc/shadow")
    assert host.works("alice", "right horse")
    assert host.works("bob", "old bob")
