"""These tests check logins from calling programs that are confined, short of resources or very large."""

import os
import struct

import pytest
from harness import subverted
from harness.build import BUILD
from harness.pam import Pam
from harness.protocol import TAKES_THE_PASSWORD, MockService, Verb
from harness.ways import CHKPWD, Service, Way, log_in, set_protection, stored, ways_after_prompt

pytestmark = pytest.mark.plain_build
SERVERS = ("service", "worker", "helper")
NO_NEW_PRIVILEGES = ["setpriv", "--no-new-privs"]


@pytest.fixture
def host(cheap_host):
    return cheap_host


def filtered(host, action, call):
    return [host.copy_in(BUILD / "tests/filtered"), action, call]


def test_a_root_daemon_whose_filter_kills_privileged_calls_gets_cells_from_the_service(host):
    subverted.replace(host, libcrypto="constructor=file-and-socket loot=/tmp")
    loot, confined = host.path("/tmp/file"), filtered(host, "kill", "privileged")
    alone = log_in(host, "alice", "right horse", under=confined)
    assert alone.result == Pam.SUCCESS
    assert "without isolation" in alone.log
    assert loot.stat().st_uid == 0
    loot.unlink()

    way = Way(host, "service")
    served = way.log_in("alice", "right horse", under=confined)
    assert served.result == Pam.SUCCESS
    assert way.log_in("alice", "wrong", under=confined).result == Pam.AUTH_ERR
    assert "without isolation" not in served.log + host.syslog()
    assert not loot.exists()


def test_a_filter_that_kills_the_worker_in_its_write_does_not_refuse_the_login(host):
    host.sh("crooked-passwd --import bob")
    confined = filtered(host, "kill", "fsync")
    assert [log_in(host, "bob", typed, under=confined).result for typed in ("wrong", "old bob")] == [Pam.AUTH_ERR, Pam.SUCCESS]
    assert "imported" in host.record("bob")
    assert host.works("bob", "old bob")


def test_a_filter_that_forbids_both_cells_and_the_write_does_not_refuse_the_login(host):
    host.sh("crooked-passwd --import bob")
    login = log_in(host, "bob", "old bob", under=filtered(host, "kill", "setresuid") + filtered(host, "kill", "fsync"))
    assert (login.result, ways_after_prompt(login)) == (Pam.SUCCESS, ["service", "worker"])


def test_a_filter_that_kills_the_write_does_not_refuse_a_password_that_the_service_has_lost(host):
    host.sh(f"crooked-passwd --import bob; chmod 0 {CHKPWD}")
    with MockService(host, TAKES_THE_PASSWORD) as mock:
        login = log_in(host, "bob", "old bob", under=filtered(host, "kill", "fsync"))
    assert mock.verbs[-1] == Verb.VERIFY
    assert login.result == Pam.SUCCESS
    assert ways_after_prompt(login) == ["service", "worker", "worker"]


def test_the_service_finishes_an_import_and_drains_for_a_daemon_whose_etc_is_read_only(host):
    remount = 'mount --bind -o ro /etc /etc; exec "$@"'
    read_only = ["unshare", "--mount", "--propagation", "unchanged", "sh", "-ec", remount, "sh"]
    host.sh("crooked-passwd --import bob")
    before = stored(host)
    assert Way(host, "worker").log_in("bob", "old bob", under=read_only).result == Pam.SUCCESS
    assert stored(host) == before

    way = Way(host, "service")
    assert way.log_in("bob", "old bob", under=read_only).result == Pam.SUCCESS
    assert "imported" not in host.record("bob")
    set_protection(host, "draining")
    assert way.log_in("bob", "old bob", under=read_only).result == Pam.SUCCESS
    assert host.field("bob").startswith("$")
    assert host.works("bob", "old bob")


def test_a_locker_under_no_new_privileges_needs_the_service_and_the_log_says_so(host):
    refused = log_in(host, "alice", "right horse", under=NO_NEW_PRIVILEGES, uid=host.uid("alice"))
    assert refused.result == Pam.AUTHINFO_UNAVAIL
    assert "NoNewPrivileges" in refused.log
    assert "crooked.socket" in refused.log
    way = Way(host, "service for a locker")
    assert way.log_in("alice", "right horse", under=NO_NEW_PRIVILEGES).result == Pam.SUCCESS
    assert way.log_in("alice", "wrong", under=NO_NEW_PRIVILEGES).result == Pam.AUTH_ERR


def test_two_logins_at_once_fit_in_a_limit_of_ten_tasks(host):
    # The kernel counts the tasks of a uid over the whole machine, so no other test may use this one.
    daemon = ["setpriv", "--reuid", "61241", "--regid", "shadow", "--clear-groups", "prlimit"]

    def results(tasks, **settings):
        return log_in(host, "alice", under=[*daemon, f"--nproc={tasks}"], answer="right horse", **settings).results

    # Without the service, a login takes the caller, a keeper, a worker and three cells.
    assert results(5) == [Pam.AUTHINFO_UNAVAIL]
    assert results(6) == [Pam.SUCCESS]
    Service(host)
    assert results(10, threads=2, repeat=3) == [Pam.SUCCESS] * 6
    assert results(2, threads=2) == [Pam.SUCCESS] * 2


@pytest.mark.parametrize("name", SERVERS)
def test_a_login_does_not_depend_on_the_callers_size_stack_namespace_or_devices(host, name):
    way = Way(host, name)

    def works(**how):
        return [way.log_in("alice", password, **how).result for password in ("right horse", "wrong")] == [0, Pam.AUTH_ERR]

    # pam_exec forks, which shows that the measure can see a copy.
    host.service("forks", "auth required pam_exec.so /bin/true")
    assert int(log_in(host, "alice", service="forks", heap=32).of("copied")[0]) > 90
    large = way.log_in("alice", "right horse", heap=32, mapped=40)
    assert large.result == Pam.SUCCESS
    assert int(large.of("copied")[0]) < 10

    assert works(stack=32 * 1024)
    assert works(under=filtered(host, "deny", "close_range"))

    # The first child of such a caller is the init of a new pid namespace, and no child can follow it.
    assert works(under=["unshare", "--pid"])
    twice = log_in(host, "alice", "right horse", "right horse", under=["unshare", "--pid"], **way.caller("alice"))
    assert twice.results == [Pam.SUCCESS, Pam.SUCCESS if way.service else Pam.AUTHINFO_UNAVAIL]

    host.path("/dev/null").unlink()
    assert works()


def test_a_small_stack_is_enough_to_hash_in_the_caller_and_to_change_a_password(host):
    for isolation in ("off", "required"):
        host.service("small", *(f"{group} required pam_crooked.so isolation={isolation}" for group in ("auth", "password")))
        host.enroll("alice", "right horse", "--method", "yescrypt", "--cost", "1")
        answers = ["wrong", "right horse", "new horse", "new horse", "new horse"]
        assert host.pam("alice", "auth auth change auth", answers, "small", stack=32 * 1024).results == [Pam.AUTH_ERR, 0, 0, 0]


def test_the_worker_keeps_the_file_capability_by_which_a_daemon_reads_the_store(host):
    as_daemon = ["setpriv", "--reuid", "daemon", "--regid", "daemon", "--clear-groups"]
    host.path(CHKPWD).unlink()
    assert log_in(host, "alice", "right horse", under=as_daemon).result == Pam.AUTHINFO_UNAVAIL

    revision_2_effective, dac_read_search = 0x02000001, 1 << 2
    capability = struct.pack("<5I", revision_2_effective, dac_read_search, 0, 0, 0)
    os.setxattr(host.path("/opt/test/pam_client"), "security.capability", capability)
    Service(host)  # it declines, since this user may not check alice's password
    login = log_in(host, "alice", "wrong", "right horse", under=as_daemon)
    assert login.results == [Pam.AUTH_ERR, Pam.SUCCESS]
    assert ways_after_prompt(login) == ["service", "worker"]
