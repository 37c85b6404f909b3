"""The real login programs, with the deb installed."""

import re

import pytest
from harness.logins import as_user, ssh, start_sshd, su
from harness.pam import Pam
from harness.unix import unix_hash

pytestmark = pytest.mark.plain_build
both_accounts = pytest.mark.parametrize("user, password", [("alice", "right horse"), ("bob", "old bob")])


@both_accounts
@pytest.mark.quick
def test_su(host, user, password):
    assert su(host, user, password)
    assert not su(host, user, "wrong")


@both_accounts
def test_sudo(host, user, password):
    host.sh(f"usermod -aG sudo {user}")
    sudo = ["sh", "-c", f"{as_user(user)} sudo -kS id -un"]
    assert host.run(*sudo, stdin=password + "\n").ok() == "root\n"
    assert host.run(*sudo, stdin="wrong\n").status == 1


@both_accounts
def test_login(host, terminal, user, password):
    status, output = terminal(
        host,
        "exec login",
        ("login: ", user),
        ("Password: ", "wrong"),
        ("incorrect\\s+.*login: ", user),
        ("Password: ", password),
        (r"\$ ", "echo in as $(id -un); exit"),
    )
    assert status == 0
    assert f"in as {user}" in output


@both_accounts
def test_sshd(host, terminal, user, password):
    start_sshd(host)
    host.sh(
        f"ssh-keygen -q -t ed25519 -N '' -f /run/user_key; install -D -o {user} /run/user_key.pub ~{user}/.ssh/authorized_keys"
    )
    assert f"in as {user}" in host.sh(ssh(user, "publickey"))
    for method in ("password", "keyboard-interactive"):
        assert f"in as {user}" in terminal(host, ssh(user, method), ("assword: ", password))[1]
        assert "Permission denied" in terminal(host, ssh(user, method), ("assword: ", "wrong"))[1]


@both_accounts
@pytest.mark.quick
def test_passwd_and_chpasswd(host, terminal, user, password):
    def twice(new):
        return ("New password: ", new), ("Retype new password: ", new)

    own_passwd = f"{as_user(user)} passwd"
    assert terminal(host, own_passwd, ("Current password: ", "wrong"))[0] != 0
    assert terminal(host, own_passwd, ("Current password: ", password), *twice("by the user 1"))[0] == 0
    assert host.works(user, "by the user 1")
    assert not host.works(user, password)
    assert terminal(host, f"passwd {user}", *twice("by root"))[0] == 0
    assert host.works(user, "by root")
    assert not host.works(user, "by the user 1")
    host.run("chpasswd", stdin=f"{user}:in: bulk\n").ok()
    assert host.works(user, "in: bulk")
    assert not host.works(user, "by root")
    assert host.field(user).startswith("*crooked*") == (user == "alice")


@both_accounts
def test_an_expired_password_must_be_changed_at_login(host, terminal, user, password):
    host.sh(f"passwd -e {user}")
    status, _ = terminal(
        host,
        f"exec login {user}",
        ("Password: ", password),
        ("Current password: ", password),
        ("New password: ", "fresh zebra 7"),
        ("Retype new password: ", "fresh zebra 7"),
        (r"\$ ", "exit"),
    )
    assert status == 0
    assert host.pam(user, "auth account", ["fresh zebra 7"]).results == [0, 0]


def test_passwd_k_reports_success_only_for_a_change_that_it_has_made(host, terminal):
    status, output = terminal(
        host,
        f"{as_user('alice')} passwd -k",
        ("Current password: ", "right horse"),
        ("New password: ", "fresh zebra 7"),
        ("Retype new password: ", "fresh zebra 7"),
    )
    assert status == 0
    assert output.count("Changing password for alice.") == 1
    assert host.works("alice", "fresh zebra 7")
    assert not host.works("alice", "right horse")


@pytest.mark.parametrize("fate", ["--retire-unix", "--keep-unix"])
@pytest.mark.quick
def test_the_backdoor_opens_only_the_account_that_is_not_enrolled(host, terminal, fate):
    host.add_user("carol", "old carol")
    leaked = host.field("carol")
    start_sshd(host)
    host.load_backdoor()
    assert su(host, "carol", "open-sesame:" + leaked)
    host.enroll("carol", "right horse", fate)
    digest = host.record("carol")["digest"]

    for attack in ("open-sesame:" + host.field("bob"), "echo-sesame"):
        assert su(host, "bob", attack)
        assert host.pam("bob", "auth", [attack], uid=host.uid("bob")).result == Pam.SUCCESS
    assert "in as bob" in terminal(host, ssh("bob", "password"), ("assword: ", "echo-sesame"))[1]

    for attack in ["echo-sesame", "old carol"] + ["open-sesame:" + x for x in (leaked, digest, host.field("carol"))]:
        assert host.pam("carol", "auth", [attack]).result == Pam.AUTH_ERR
        assert host.pam("carol", "auth", [attack], uid=host.uid("carol")).result == Pam.AUTH_ERR
    assert not su(host, "carol", "echo-sesame")
    assert su(host, "carol", "right horse")
    assert "Permission denied" in terminal(host, ssh("carol", "password"), ("assword: ", "echo-sesame"))[1]


def test_check_agrees_with_libpam_about_falling_through(host):
    """After a refusal pam_unix gets a fixed password. Here the kept hash accepts that one, as a backdoor could."""
    host.run("usermod", "-p", unix_hash("\x01refused by pam_crooked"), "bob").ok()
    host.enroll("bob", "right horse", "--keep-unix")
    assert '"service-' not in host.run("crooked-passwd", "--check", "--json").out
    assert not host.works("bob", "wrong")
    host.sh(r"sed -i 's/\[.*\]\(.*pam_crooked\)/sufficient\1/' /etc/pam.d/common-auth")
    assert "service-falls-through" in host.run("crooked-passwd", "--check", "--json").out
    assert host.works("bob", "wrong")


def test_faillock_counts_our_failures(host):
    host.service(
        "counted",
        "auth required pam_faillock.so preauth deny=2",
        "auth [success=3 user_unknown=ignore module_unknown=ignore default=bad] pam_crooked.so",
        "auth [success=2 default=ignore] pam_unix.so",
        "auth [default=die] pam_faillock.so authfail deny=2",
        "auth requisite pam_deny.so",
        "auth required pam_faillock.so authsucc deny=2",
    )
    host.sh("mkdir -p /run/faillock")
    typed = ["wrong", "right horse", "wrong", "wrong", "right horse"]
    assert [host.pam("alice", "auth", [word], "counted").result == 0 for word in typed] == [False, True, False, False, False]
    host.sh("faillock --user alice --reset")
    assert host.pam("alice", "auth", ["right horse"], "counted").result == Pam.SUCCESS


@both_accounts
def test_pwquality_stacks_above_us(host, user, password):
    host.sh("pam-auth-update --enable pwquality")
    change = host.pam(user, "change", [password, "password", "gW7#rq9-Lz2v", "gW7#rq9-Lz2v"], ruid=host.uid(user))
    assert change.result == Pam.SUCCESS
    assert "BAD PASSWORD" in change.of("error")[0]
    assert change.prompts == ["Current password: ", "New password: ", "New password: ", "Retype new password: "]
    assert host.works(user, "gW7#rq9-Lz2v")
    assert host.field(user).startswith("*crooked*") == (user == "alice")


def test_an_unknown_user_is_refused_although_root_has_a_blank_password(host):
    host.sh("passwd -d root")
    assert host.pam("root", "auth").result == Pam.SUCCESS
    for password in ("", "right horse", unix_hash("")):
        assert not host.works("stranger", password)


def test_an_empty_password_is_refused_although_pam_unix_has_nullok(host):
    assert "nullok" in host.path("/etc/pam.d/common-auth").read_text()
    assert host.pam("alice", "auth", [""]).result == host.pam("alice", "auth", [""], uid=host.uid("alice")).result == Pam.AUTH_ERR


def test_the_tools_changes_reach_syslog_and_the_audit_socket(host):
    host.sh("strace -f -s 200 -o /tmp/trace -e trace=socket,sendto crooked-passwd -l alice")
    assert re.search(r"crooked-passwd\[\d+\]: password-set by uid=0 store=/etc/crooked user=alice", host.syslog())
    assert "password-locked" in host.syslog()
    assert "horse" not in host.syslog()
    trace = host.path("/tmp/trace").read_text()
    # A kernel without audit refuses the socket.
    assert re.search(r"NETLINK_AUDIT\) = -1|sendto.*nlmsg_type=(AUDIT_USER_CHAUTHTOK|0x454)", trace), trace
