"""The same logins by each way: through the service, through the module's own worker, and through the set-id helper."""

import re

import pytest
from harness import subverted
from harness.pam import Pam
from harness.stores import drawn_store
from harness.unix import unix_hash
from harness.ways import WAYS, Way, log_in, set_protection, stored

pytestmark = pytest.mark.plain_build


@pytest.fixture(params=WAYS)
def way(request, cheap_host):
    return Way(cheap_host, request.param)


def is_enrolled(host, user):
    return host.field(user).startswith("*crooked*")


@pytest.mark.quick
def test_the_service_checks_a_password(cheap_host):
    way = Way(cheap_host, "service for a locker")
    assert way.works("alice", "right horse")
    assert not way.works("alice", "wrong horse")


def test_each_way_gives_the_same_verdicts(way):
    host = way.host
    longest = "x" * 511
    host.enroll("bob", longest)
    before = stored(host)
    assert way.works("alice", "right horse")
    assert way.works("bob", longest)
    for user, password in [
        ("alice", "wrong"),
        ("alice", ""),
        ("alice", longest),
        *(("bob", "x" * size) for size in (510, 512, 600)),
    ]:
        refused = way.log_in(user, password)
        assert refused.result == Pam.AUTH_ERR, (user, len(password))
        assert refused.log.count("authentication failure;") == 1, (user, len(password))
    stranger = log_in(host, "stranger", "right horse", **way.caller("stranger"))
    assert stranger.result == Pam.USER_UNKNOWN
    assert stranger.prompts == ["Password: "]
    assert "stranger" not in stranger.log
    assert stored(host) == before

    host.sh("usermod -L alice")
    assert way.log_in("alice", "right horse").result == Pam.AUTH_ERR
    host.sh("usermod -U alice; usermod -l robert bob")
    assert way.works("alice", "right horse")
    assert way.works("robert", longest)
    assert not way.works("robert", "wrong")
    assert log_in(host, "bob", longest, **way.caller("bob")).result == Pam.USER_UNKNOWN

    host.add_user("carol", "old carol")
    passed_on = log_in(host, "carol", **way.caller("carol"))
    assert passed_on.result == Pam.USER_UNKNOWN
    assert passed_on.prompts == []
    assert log_in(host, "carol", "old carol", service="shared", **way.caller("carol")).result == Pam.SUCCESS

    (randomness,) = (file for file in host.path("/etc/crooked/randomness").iterdir() if not file.suffix)
    field = host.field("alice").encode()
    for file, part, named in ((host.path("/etc/shadow"), field, "alice"), (randomness, randomness.read_bytes(), randomness.name)):
        sound = file.read_bytes()
        file.write_bytes(sound.replace(part, part[: len(part) // 2]))
        damaged = way.log_in("alice", "right horse")
        assert damaged.result == Pam.AUTHINFO_UNAVAIL
        assert named in damaged.log
        assert log_in(host, "carol", "old carol", service="shared", **way.caller("carol")).result == Pam.SUCCESS
        file.write_bytes(sound)
    assert way.works("alice", "right horse")


def test_no_other_name_reaches_an_accounts_record(way):
    for name in ("Alice", "alice ", "alice\n", "./alice", "../users/alice", "%61lice", "alice" + "x" * 600):
        assert log_in(way.host, name, "right horse", **way.caller(name)).result != Pam.SUCCESS, name
    assert way.works("alice", "right horse")


def test_a_wrong_password_a_locked_account_and_an_unknown_name_all_cost_a_call_of_crypt(way):
    """No test may depend on timing, so crypt is made to die, which turns each refusal that has called it into a fault."""
    host = way.host
    host.enroll("bob", "bob horse")
    host.sh("usermod -L bob")
    attempts = [("alice", "wrong"), ("bob", "bob horse"), ("stranger", "wrong")]

    def results():
        return [log_in(host, user, password, **way.caller(user)).result for user, password in attempts]

    assert results() == [Pam.AUTH_ERR, Pam.AUTH_ERR, Pam.USER_UNKNOWN]
    subverted.replace(host, libcrypt="hash=die")
    assert results() == [Pam.AUTHINFO_UNAVAIL] * 3


def test_only_a_right_password_leads_to_a_write_and_the_helper_never_writes(way):
    host = way.host

    def writes(user, password):
        before = stored(host)
        assert not way.works(user, "wrong")
        assert stored(host) == before
        assert way.works(user, password)
        after = stored(host)
        assert way.works(user, password) if way.server == "helper" or is_enrolled(host, user) else host.works(user, password)
        assert stored(host) == after
        return after != before

    may_write = way.server != "helper"
    host.sh("crooked-passwd --import bob")
    assert "imported" in host.record("bob")
    assert writes("bob", "old bob") == may_write == ("imported" not in host.record("bob"))

    # This makes another R the current one, as --rotate would, but without the cost of a draw for each test.
    other = drawn_store("second")
    for file in (*(other / "randomness").iterdir(), other / "current"):
        target = f"/etc/crooked/{file.relative_to(other)}"
        host.run("install", "-m", "640", "-g", "shadow", "/dev/stdin", target, stdin=file.read_bytes()).ok()
    assert (
        writes("alice", "right horse")
        == may_write
        == ((other / "current").read_text().strip() == host.record("alice")["randomness"])
    )

    set_protection(host, "protected")
    host.add_user("carol", "old carol")
    assert writes("carol", "old carol") == may_write == is_enrolled(host, "carol")

    set_protection(host, "draining")
    assert writes("alice", "right horse") == may_write == (not is_enrolled(host, "alice"))
    assert host.works("alice", "right horse")
    assert not host.works("alice", "wrong")


@pytest.mark.parametrize("user, question", [("bob", "stack"), ("root", "root")])
def test_a_host_check_that_stalls_keeps_the_hash_and_lets_the_user_in_before_login_gives_up(cheap_host, user, question):
    host = cheap_host
    set_protection(host, "protected")
    host.run("usermod", "-p", unix_hash("old horse"), user).ok()
    stalling = f'#!/bin/sh\n[ "$1" != {question} ] || exec /bin/sleep 600\nprintf + >&0\n'
    host.path("/usr/libexec/crooked/crooked-hostcheck").write_text(stalling)
    login = log_in(host, user, "old horse", under=["timeout", "60"])
    assert login.result == Pam.SUCCESS
    assert "crooked-hostcheck gave no answer" in login.log
    assert not is_enrolled(host, user)


def test_the_caller_loads_only_the_module_and_starts_at_most_the_one_program_that_it_logs(way):
    host = way.host
    tracing = ["strace", "-f", "-qq", "-z", "-o", "/tmp/trace", "-e", "trace=execve,openat,connect,flock"]

    def libraries_of_caller():
        lines = host.path("/tmp/trace").read_text().splitlines()
        own = [line for line in lines if line.split()[0] == lines[0].split()[0]]
        return set(re.findall(r'openat\(.*/([^/"]+\.so[.\d]*)"', "\n".join(own)))

    host.path("/etc/pam.d/other").unlink()  # libpam would load its modules too
    host.service("permit", "auth required pam_permit.so")
    assert log_in(host, "alice", under=tracing, service="permit").result == Pam.SUCCESS
    without_us = libraries_of_caller()
    assert way.log_in("alice", "wrong", under=tracing).result == Pam.AUTH_ERR
    assert libraries_of_caller() - without_us == {"pam_crooked.so"}

    trace = host.path("/tmp/trace").read_text()
    started = [name for name in re.findall(r'execve\("[^"]*/([^/"]+)"', trace) if name not in ("pam_client", "crooked-cell")]
    assert started == {"service": [], "worker": ["crookedd"], "helper": ["crooked-chkpwd"]}[way.server]
    assert ("/run/crooked/socket" in trace) == (way.server == "service")
    assert "flock(" not in trace
    assert ".pwd.lock" not in trace
