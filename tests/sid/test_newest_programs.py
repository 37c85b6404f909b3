"""Login programs and modules that only Debian sid packages."""

import pytest
from harness.logins import as_user
from harness.stacks import host_findings

pytestmark = pytest.mark.host_has("sid")


def test_pam_unix_ng_refuses_an_enrolled_account_until_the_remedy_is_pasted(host):
    host.service("ng", "auth required pam_unix_ng.so fail_delay=0", "password required pam_unix_ng.so")
    assert host.pam("bob", "auth", ["old bob"], "ng").result == 0
    assert host.pam("alice", "auth", ["right horse"], "ng").result != 0
    assert "/etc/pam.d/ng:1" in host.run("crooked-passwd", "--protect").err
    for finding in host_findings(host):
        host.sh(finding["remedy"])
    assert host_findings(host) == []
    for user, password in (("alice", "right horse"), ("bob", "old bob")):
        assert [host.pam(user, "auth", [typed], "ng").result == 0 for typed in (password, "wrong")] == [True, False]
    assert host.pam("alice", "change", ["fresh zebra 7"] * 2, "ng").result == 0
    assert host.works("alice", "fresh zebra 7")
    assert host.field("alice").startswith("*crooked*")


def test_sudo_rs_takes_an_enrolled_accounts_password(host):
    host.sh("echo 'alice ALL=(ALL) ALL' >/etc/sudoers-rs; chmod 440 /etc/sudoers-rs")
    command = ["sh", "-c", f"{as_user('alice')} sudo-rs -k -S id -un"]
    assert host.run(*command, stdin="wrong\n").out == ""
    assert host.run(*command, stdin="right horse\n").ok() == "root\n"
