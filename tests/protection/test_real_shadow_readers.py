"""Real servers that can check shadow by themselves: what they do with an enrolled account, and what the tool says."""

import json
import re

import pytest
from harness.build import SOURCE
from harness.logins import ssh

pytestmark = pytest.mark.plain_build
ACCOUNTS = (("alice", "right horse"), ("bob", "old bob"))  # alice is enrolled, and bob is not
BOTH = ["alice", "bob"]


def named(host):
    report = json.loads(host.run("crooked-passwd", "--check", "--json").out)
    return [finding["subject"] for finding in report["findings"] if finding["kind"] == "shadow-reader"]


def refusal(host):
    """What --protect says, having changed nothing."""
    shadow = host.path("/etc/shadow").read_text()
    result = host.run("crooked-passwd", "--protect")
    assert result.status == 1
    assert host.path("/etc/shadow").read_text() == shadow
    assert not host.path("/etc/crooked/protected").exists()
    return result.err


def wait_for_port(host, port):
    host.sh(f"for _ in $(seq 600); do ss -Hltn 'sport = {port}' | grep -q . && exit; sleep 0.1; done; exit 1")


def who_gets_in_by_ssh(host, terminal, port):
    wait_for_port(host, port)
    return [
        user
        for user, password in ACCOUNTS
        if f"in as {user}" in terminal(host, ssh(user, f"password -p {port}"), ("assword: ", password))[1]
    ]


def who_gets_in_by_ftp(host, port):
    wait_for_port(host, port)
    login = f"import ftplib, sys; ftp = ftplib.FTP(); ftp.connect('127.0.0.1', {port}); ftp.login(*sys.argv[1:])"
    return [user for user, password in ACCOUNTS if host.run("/usr/bin/python3", "-c", login, user, password).status == 0]


def test_sshd_without_pam_refuses_enrolled_passwords_and_protect_stops_for_it(host, terminal):
    setting = host.path("/etc/ssh/sshd_config.d/local.conf")
    host.sh("mkdir -p /run/sshd; ssh-keygen -q -t ed25519 -N '' -f /run/host_key")
    host.sh("ssh-keygen -q -t ed25519 -N '' -f /run/user_key; install -D -o alice /run/user_key.pub ~alice/.ssh/authorized_keys")
    start = "ListenAddress 127.0.0.1\nHostKey /run/host_key\n"
    assert named(host) == []

    setting.write_text(start + "UsePAM no\n")
    host.sh("/usr/sbin/sshd")
    assert who_gets_in_by_ssh(host, terminal, 22) == ["bob"]
    assert "in as alice" in host.sh(ssh("alice", "publickey"))
    assert "/etc/ssh/sshd_config.d/local.conf: line 3 has UsePAM no" in refusal(host)

    # The tool's verdict is sshd's own, also for a connection that a Match block covers.
    for text, options in [
        ("UsePAM no\nPasswordAuthentication no\n", ""),
        ("usepam=no\nPasswordAuthentication no\nMatch User alice\n  PasswordAuthentication yes\n", ""),
        ("UsePAM yes\nUsePAM no\n", ""),
        ("", "-o UsePAM=no"),
        ("UsePAM no\n", "-oPasswordAuthentication=no"),
    ]:
        setting.write_text(start + text)
        host.path("/etc/default/ssh").write_text(f'SSHD_OPTS="{options}"\n')
        settings = host.sh(f"/usr/sbin/sshd -T -C user=alice,host=h,addr=127.0.0.1 {options}").lower().splitlines()
        assert bool(named(host)) == ({"usepam no", "passwordauthentication yes"} <= set(settings)), text

    host.sh("crooked-passwd --protect")
    host.path("/etc/default/ssh").write_text("")
    assert named(host) == ["/etc/ssh/sshd_config.d/local.conf"]


@pytest.mark.host_has("readers")
def test_the_tool_names_exactly_the_servers_that_refuse_an_enrolled_password(host, terminal):
    # As they are shipped, these two read shadow. BusyBox, slock, doas and ProFTPD are installed too.
    assert sorted(path.rpartition("/")[2] for path in named(host)) == ["dropbear.service", "xtrlock"]
    assert "dropbear" in refusal(host)
    host.sh("dropbear -R -p 127.0.0.1:2222")
    assert who_gets_in_by_ssh(host, terminal, 2222) == ["bob"]
    host.sh("echo 'DROPBEAR_EXTRA_ARGS=\"-w -s\"' >>/etc/default/dropbear; echo xtrlock >/etc/crooked.ignore")
    assert named(host) == []

    host.path("/etc/doas.conf").write_text("permit alice\n")
    doas = "setpriv --reuid alice --regid alice --init-groups doas id -un"
    assert "root" in terminal(host, doas, ("assword: ", "right horse"))[1]

    proftpd = "/etc/proftpd/conf.d/local.conf"
    cases = [("", BOTH), ("AuthPAM off", ["bob"]), ("AuthOrder mod_auth_unix.c", ["bob"])]
    cases += [("AuthOrder mod_auth_pam.c* mod_auth_unix.c", BOTH)]
    for port, (line, users) in enumerate(cases, 2100):
        listen = f"Port {port}\nDefaultAddress 127.0.0.1\nSocketBindTight on\nUseIPv6 off\nPidFile /run/{port}.pid\n"
        host.sh("sed -i '/^Port/d; /^UseIPv6/d' /etc/proftpd/proftpd.conf")
        host.path(proftpd).write_text(f"{listen}{line}\n")
        host.sh("proftpd")
        assert (who_gets_in_by_ftp(host, port), named(host)) == (users, [] if users == BOTH else [proftpd]), line

    for mechanism, users in [("shadow", ["bob"]), ("pam", BOTH)]:
        host.sh(f"sed -i 's/^MECHANISMS=.*/MECHANISMS=\"{mechanism}\"/' /etc/default/saslauthd")
        host.sh(f"mkdir /run/{mechanism}; saslauthd -a {mechanism} -n 1 -m /run/{mechanism}")
        ask = ["testsaslauthd", "-f", f"/run/{mechanism}/mux", "-s", "shared"]
        assert [user for user, word in ACCOUNTS if host.run(*ask, "-u", user, "-p", word).status == 0] == users
        assert named(host) == ([] if users == BOTH else ["/etc/default/saslauthd"])

    # Dovecot 2.4 has no driver shadow, and is given the file instead.
    dovecot = "/etc/dovecot/dovecot.conf"
    if host.sh("dovecot --version").startswith("2.3"):
        start, passdbs = "", ["passdb {\ndriver = shadow\n}", "passdb {\ndriver = pam\n}"]
    else:
        start = "dovecot_config_version = 2.4.0\ndovecot_storage_version = 2.4.0\n"
        passdbs = ["passdb passwd-file {\npasswd_file_path = /etc/shadow\ndefault_password_scheme = crypt\n}", "passdb pam {\n}"]
    for number, (passdb, users) in enumerate(zip(passdbs, (["bob"], BOTH))):
        own = f"base_dir = /run/dovecot{number}\ninstance_name = test{number}\n"
        user = "service auth {\nuser = root\n}\n"
        host.path(dovecot).write_text(f"{start}{own}protocols =\nssl = no\nauth_failure_delay = 0\n{user}{passdb}\n")
        host.sh("dovecot </dev/null >/dev/null 2>&1")
        assert [
            user for user, word in ACCOUNTS if host.run("doveadm", "auth", "test", user, word).status == 0
        ] == users, host.syslog()[-1500:]
        assert named(host) == ([] if users == BOTH else [dovecot])
    host.sh("crooked-passwd --protect")


@pytest.mark.host_has("pureftpd")
def test_pure_ftpd_is_named_only_while_it_refuses_an_enrolled_password(host):
    pure_ftpd = "/etc/pure-ftpd/conf/UnixAuthentication"
    for port, (value, users) in enumerate([("yes", ["bob"]), ("no", BOTH)], 2200):
        host.sh(f"echo {value} >{pure_ftpd}; echo 127.0.0.1,{port} >/etc/pure-ftpd/conf/Bind")
        host.sh("echo yes >/etc/pure-ftpd/conf/DontResolve; pure-ftpd-wrapper </dev/null >/dev/null 2>&1 &")
        assert (who_gets_in_by_ftp(host, port), named(host)) == (users, [] if users == BOTH else [pure_ftpd]), value


def test_the_manuals_commands_do_the_jobs_that_other_tools_get_wrong(host):
    page = (SOURCE / "docs/shadow-readers.md").read_text().partition("## Tools that take")[2]
    states, no_limit, set_limit, set_hash, copy = re.findall(r"^    (.*)$", page, re.M)
    host.add_user("carol", "old carol")
    host.enroll("carol", "first")
    host.sh("passwd -l carol")

    assert host.sh("passwd -S alice").split()[1] == "L"
    assert host.works("alice", "right horse")
    rows = {line.split()[0]: line for line in host.sh(states).splitlines()}
    assert "locked" in rows["carol"]
    assert "locked" not in rows["alice"]

    assert {"alice", "bob"} <= set(host.sh(no_limit).split())
    assert "carol" not in host.sh(no_limit).split()
    host.sh(set_limit)
    assert host.sh(no_limit) == ""
    assert ":365:" in host.sh("getent shadow alice")

    host.run("sh", "-ec", set_hash, env={"user": "alice", "hash": host.field("bob")}).ok()
    assert host.works("alice", "old bob")
    assert host.field("alice").startswith("*crooked*")

    marker = host.field("alice")
    host.sh("usermod -p '*' alice")
    host.run("sh", "-ec", copy, env={"user": "alice", "field": marker}).ok()
    assert host.works("alice", "old bob")
