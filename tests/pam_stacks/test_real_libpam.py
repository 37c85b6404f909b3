"""PAM stacks on a host: the real libpam shows whether the module loads, and runs what --check advises."""

from random import Random

import pytest
from harness.stacks import FOLLOW, SCRIPTED, Writer, host_findings, ours, repair_host

PROBE = "/usr/libexec/crooked/crooked-probe"
MODULE = "/usr/lib/*/security/pam_crooked.so"


def test_the_stock_stacks_give_no_finding(host):
    assert host_findings(host) == []


def test_asking_libpam_leaves_no_trace_in_the_logs_or_faillock(host):
    host.service("ftp", "auth optional pam_faillock.so authfail", "auth optional pam_absent.so", "@include common-auth")
    host.sh("mkdir -m 777 -p /run/faillock")
    log = host.syslog()
    assert host_findings(host) == []
    assert host.syslog() == log
    assert not list(host.path("/run/faillock").iterdir())
    login = host.pam("alice", "auth", ["right horse"], service="ftp")
    assert "pam_absent.so" in login.log
    assert host.path("/run/faillock/alice").exists()


BREAKAGE = {
    "a wrong path": "sed -i 's,pam_crooked.so,/lib/security/&,' /etc/pam.d/common-auth",
    "a CR": r"sed -i 's/pam_crooked.so.*/pam_crooked.so\r/' /etc/pam.d/common-auth",
    "a missing file": f"rm {MODULE}",
    "a missing dependency": rf"sed -i 's/libpam\.so/libpax.so/' {MODULE}",
    "a missing function": f"sed -i 's/pam_get_authtok/pam_got_authtok/' {MODULE}",
}


@pytest.mark.parametrize("case", BREAKAGE)
def test_a_hash_is_kept_while_libpam_cannot_load_the_module(host, case):
    host.sh(BREAKAGE[case])
    assert not host.works("alice", "right horse")
    log = host.syslog()
    found = host_findings(host)
    assert found
    assert {finding["kind"] for finding in found} == {"service-not-loaded"}
    assert host.syslog() == log
    host.run("crooked-passwd", "--import", "bob")
    assert host.field("bob").startswith("$6$")
    assert host.works("bob", "old bob")
    if case in ("a wrong path", "a CR"):
        repair_host(host)
        assert host.works("alice", "right horse")


def test_modules_are_loaded_without_privileges(host):
    """A module that only root can open shows who asks."""
    host.sh(f"chmod 600 {MODULE}")
    assert host.works("alice", "right horse")
    assert all("Permission denied" in finding["problem"] for finding in host_findings(host))
    assert host_findings(host)


def test_a_stack_that_only_root_can_read_still_retires_hashes(host):
    host.sh("chmod 600 /etc/pam.d/*")
    host.run("crooked-passwd", "--import", "bob").ok()
    assert host.field("bob").startswith("*crooked*")
    assert host_findings(host) == []


@pytest.mark.parametrize("settings", [{}, {"sigchld": "ignore"}, {"sigchld": "reap"}, {"meanwhile": "true"}], ids=str)
def test_a_change_that_enrols_asks_libpam_in_any_host_program(host, settings):
    host.sh("sed -i 's/pam_crooked.so/& enroll/' /etc/pam.d/common-password")
    host.add_user("carol", "old carol")
    assert host.pam("bob", "change", ["new horse 1"] * 2, **settings).result == 0
    assert host.field("bob").startswith("*crooked*")
    host.sh("cp /bin/true /opt/test/pam_crooked.so; sed -i 's,pam_crooked.so,/opt/test/&,' /etc/pam.d/common-auth")
    assert host.pam("carol", "change", ["new horse 2"] * 2, **settings).result == 0
    assert host.field("carol").startswith("$6$")


def test_without_the_probe_nothing_is_retired(host):
    host.sh(f"rm {PROBE}")
    host.run("crooked-passwd", "--import", "bob").ok()
    assert host.field("bob").startswith("$6$")
    assert "crooked-probe" in host_findings(host)[0]["problem"]


@pytest.mark.parametrize("control", ["required", "requisite"])
def test_a_second_factor_binds_enrolled_accounts_after_the_remedy(host, control):
    host.service(
        "common-auth", ours("auth", "done"), f"auth {control} pam_unix.so", "auth required pam_exec.so /bin/test -e /tmp/token"
    )
    assert host.works("alice", "right horse")
    assert not host.works("bob", "old bob")
    assert {finding["kind"] for finding in host_findings(host)} == {"service-skips-rule"}
    repair_host(host)
    assert not host.works("alice", "right horse")
    host.sh("touch /tmp/token")
    for user, password in (("alice", "right horse"), ("bob", "old bob")):
        assert host.pam(user, "auth setcred", [password]).results == [0, 0]
        assert not host.works(user, "wrong")


def test_a_change_works_for_everyone_above_a_required_pam_unix(host):
    host.service(
        "common-password",
        "password required pam_unix.so minlen=14 yescrypt",
        "password optional pam_exec.so /bin/touch /tmp/told",
    )
    repair_host(host)
    for user, old in (("alice", "right horse"), ("bob", "old bob")):
        assert host.pam(user, "change", [old] + ["twelve bytes"] * 6, ruid=host.uid(user)).result != 0
        host.sh("rm -f /tmp/told")
        assert host.pam(user, "change", [old] + ["a much longer one"] * 2, ruid=host.uid(user)).result == 0
        assert host.works(user, "a much longer one")
        assert host.path("/tmp/told").exists()
    assert host.field("alice").startswith("*crooked*")


def test_remedies_keep_pam_auth_update_in_charge(host):
    host.sh("pam-auth-update --disable crooked; sed -i 's/pam_unix.so/& minlen=20/' /etc/pam.d/common-password")
    for finding in host_findings(host):
        host.sh(finding["remedy"])
    repair_host(host)
    assert "Local modifications" not in host.run("pam-auth-update", "--package").err
    assert host.works("alice", "right horse")
    assert host_findings(host) == []
    assert "Module: crooked" in host.path("/var/lib/pam/password").read_text()


def test_libpam_finds_services_and_includes_where_we_do(host):
    follow, writer = host.copy_in(FOLLOW), Writer(Random(3), host.copy_in(SCRIPTED), 0.02)
    host.sh("rm /etc/pam.d/*; mkdir -p /usr/lib/pam.d")
    host.path("/usr/lib/pam.d/other").write_bytes(writer.file())
    for number in range(200):
        for folder in writer.random.choice([["etc"], ["etc"], ["usr/lib"], ["etc", "usr/lib"], []]):
            host.path(f"/{folder}/pam.d/part{number}").write_bytes(writer.file())
        for folder in writer.random.choice([["etc"], ["usr/lib"], ["etc", "usr/lib"], []]):
            host.path(f"/{folder}/pam.d/s{number}").write_bytes(writer.file([f"part{number}"], [f"part{number}"]))
    services = [f"s{number}" for number in range(200)]
    real, predicted = (host.run(follow, reader, *services).ok().splitlines() for reader in ("libpam", "crooked"))
    assert predicted == real
    assert sum(" =0" in line for line in real) > 10
