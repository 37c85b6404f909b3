"""Debian's stacks with and without our lines give a program the same codes and prompts.

pam_crooked(8) lists the differences that remain. tests/sid makes the same comparison for authselect's stacks.
"""

import re

import pytest
from harness.build import SOURCE
from harness.logins import ssh, start_sshd
from harness.pam import Pam
from harness.stacks import repair_host
from harness.whole_stack import CHANGES, LOGINS, differences, give_twins_one_password, unlisted


def save_stock_stack(host):
    """The service "stock" gets what pam-auth-update writes without our profile."""
    host.sh("pam-auth-update --disable crooked; cat /etc/pam.d/common-auth /etc/pam.d/common-password >/etc/pam.d/stock")
    assert "pam_crooked" not in host.path("/etc/pam.d/stock").read_text()
    host.sh("pam-auth-update --enable crooked")
    give_twins_one_password(host)


@pytest.mark.quick
@pytest.mark.plain_build
def test_a_login_looks_the_same_through_the_shared_stack(host):
    save_stock_stack(host)
    assert differences(host, "stock", "shared", LOGINS) == {}

    # The comparison can fail: a line that was written by hand for 0.2.0 keeps the module's own codes.
    host.sh("sed -i 's/ stock_codes//' /etc/pam.d/common-auth")
    found = differences(host, "stock", "shared", {name: LOGINS[name] for name in ("many tries", "no answer")})
    assert found["many tries", "enrolled"][1][0][2] == Pam.MAXTRIES
    assert found["no answer", "enrolled"][1][0] == [Pam.AUTHTOK_ERR]


@pytest.mark.parametrize("profiles", ["unix", "pwquality"])
def test_a_change_looks_the_same_through_the_shared_stack(host, profiles):
    host.sh(f"pam-auth-update --enable {profiles}")
    save_stock_stack(host)
    assert unlisted(differences(host, "stock", "shared", CHANGES)) == []


@pytest.mark.parametrize("control", ["required", "sufficient"])
def test_a_login_looks_the_same_through_the_lines_that_check_advises(host, control):
    stack = [f"auth {control} pam_unix.so", "auth required " + ("pam_deny.so" if control == "sufficient" else "pam_env.so")]
    host.service("advised", *stack)
    repair_host(host)
    host.service("stock", *stack)
    give_twins_one_password(host)
    calls = {name: LOGINS[name] for name in ("right", "wrong", "no answer", "many tries")}
    assert differences(host, "stock", "advised", calls) == {}


def without_delays(host):
    host.sh("sed -i -E 's/pam_(unix|crooked).so/& nodelay/' /etc/pam.d/common-auth; sed -i /pam_faildelay/d /etc/pam.d/login")


@pytest.mark.plain_build
def test_login_gives_everyone_all_their_tries(host, terminal):
    without_delays(host)
    for user, password in (("alice", "right horse"), ("bob", "old bob")):
        tries = [("Password: ", "wrong"), ("login: ", user)] * 3
        _, output = terminal(
            host, f"exec login {user}", *tries, ("Password: ", password), (r"\$ $", "echo in as $(id -un); exit")
        )
        assert output.count("Login incorrect") == 3
        assert f"in as {user}" in output


@pytest.mark.plain_build
def test_sshd_does_not_show_which_names_are_enrolled(host, terminal):
    """After PAM_MAXTRIES sshd stops asking PAM, so it would refuse an enrolled account sooner than any other."""
    without_delays(host)
    start_sshd(host)
    for user, password in (("alice", "right horse"), ("bob", "old bob")):
        command = ssh(user, "password").replace("NumberOfPasswordPrompts=1", "NumberOfPasswordPrompts=5")
        assert f"in as {user}" in terminal(host, command, *[("assword: ", "wrong")] * 4, ("assword: ", password))[1]


@pytest.mark.parametrize("failure", ["ignore", "bad"])
def test_the_password_of_a_kept_hash_adds_to_faillocks_tally(host, failure):
    host.enroll("bob", "right horse", "--keep-unix")
    host.service(
        "counted",
        f"auth [success=1 default={failure}] pam_unix.so",
        "auth [default=die] pam_faillock.so authfail",
        "auth sufficient pam_faillock.so authsucc",
        "auth required pam_deny.so",
    )
    repair_host(host)
    host.sh("mkdir -p /run/faillock")

    def tally_after(*passwords):
        results = [host.pam("bob", "auth", [password], "counted").result for password in passwords]
        return results.count(Pam.SUCCESS), host.sh("faillock --user bob").count(" V\n")

    assert tally_after("wrong", "old bob") == (0, 2)
    assert tally_after("right horse") == (1, 0)


@pytest.mark.plain_build
def test_fail2ban_counts_each_failure_once_with_the_documented_setting(host, terminal):
    """The manual's setting names the service vsftpd, in which our module stands alone."""
    host.service("vsftpd", "auth required pam_crooked.so")
    logins = {"192.0.2.1": ("alice", "shared"), "192.0.2.2": ("bob", "shared"), "192.0.2.3": ("alice", "vsftpd")}
    start_sshd(host)
    terminal(host, ssh("alice", "password"), ("assword: ", "wrong"))
    log = "".join(f"Jan  1 00:00:00 host {line}\n" for line in re.findall(r"<\d+>.{15} (sshd.*pam_.*)", host.syslog()))
    assert "pam_crooked(sshd:auth): authentication failure" in log
    for address, (user, service) in logins.items():
        for line in host.pam(user, "auth", ["wrong"], service, rhost=address).of("log"):
            log += f"Jan  1 00:00:00 host {service}[7]: {line.partition(' ')[2]}\n"
    host.path("/tmp/auth.log").write_text(log)
    matched = ["fail2ban-regex", "-o", "ip", "/tmp/auth.log", "pam-generic"]
    assert host.run(*matched).ok().split() == ["127.0.0.1", "192.0.2.1", "192.0.2.2"]
    setting = re.search(r"\[DEFAULT\]\n.*\n", (SOURCE / "docs/man/pam_crooked.8").read_text())[0]
    host.path("/etc/fail2ban/filter.d/common.local").write_text(setting.replace("\\e", "\\"))
    assert host.run(*matched).ok().split() == ["127.0.0.1", *logins]
