"""The sockets of single uids, which keep each caller out of the others' queues, and the lock on their folder."""

import re
import socket
import time
from contextlib import contextmanager

import pytest
from harness.build import BUILD, start
from harness.floods import NO_NEW_PRIVILEGES, callers, confinement, flood
from harness.pam import Pam
from harness.processes import eventually
from harness.protocol import FOLDER, ROOT_SOCKET, SOCKET
from harness.ways import LONG_PATIENCE, PendingCall, Service, log_in, service_listens_at, ways_in

pytestmark = pytest.mark.plain_build
REAL = f"{FOLDER}/real"


@pytest.fixture
def host(cheap_host):
    return cheap_host


def own_socket(host, user):
    return f"{SOCKET}-{host.uid(user)}"


def locker(host, user="alice"):
    return {"under": NO_NEW_PRIVILEGES, "uid": host.uid(user)}


def connect_as(host, user, path, times=1):
    script = f"import socket\nfor _ in range({times}): socket.socket(socket.AF_UNIX).connect('{path}')"
    return host.run("setpriv", "--reuid", user, "python3", "-IS", "-c", script)


def uses_of_the_folder(host, under=(), **caller):
    """Logs alice in, and gives the path and the result of each system call that names a file in the sockets' folder."""
    tracing = ["strace", "-qq", "-o", "/tmp/trace", "-e", "trace=connect,%file"]
    assert log_in(host, "alice", "right horse", under=[*tracing, *under], **caller).result == Pam.SUCCESS
    return set(re.findall(rf'"({FOLDER}/[^"]*)".* = (0|-1 \w+)', host.path("/tmp/trace").read_text()))


@contextmanager
def full_queue_for_everybody(host):
    """Nothing is accepted from the socket for everybody, as if a flood took each place first, until this ends."""
    host.path(SOCKET).rename(host.path(REAL))
    with socket.socket(socket.AF_UNIX) as full:
        full.bind(str(host.path(SOCKET)))
        host.path(SOCKET).chmod(0o666)
        full.listen(0)
        with socket.socket(socket.AF_UNIX) as first:  # it keeps the only place although it is closed
            first.connect(str(host.path(SOCKET)))
        yield
        host.path(REAL).rename(host.path(SOCKET))


def test_each_caller_goes_straight_to_a_queue_that_no_other_user_can_enter(host):
    Service(host).wait_until_ready()
    for path in (ROOT_SOCKET, own_socket(host, "alice")):
        assert "PermissionError" in connect_as(host, "bob", path).err
    assert uses_of_the_folder(host) == {(ROOT_SOCKET, "0")}
    assert uses_of_the_folder(host, **locker(host)) == {(own_socket(host, "alice"), "0")}
    assert uses_of_the_folder(host, ruid=host.uid("bob")) == {(own_socket(host, "bob"), "0")}  # any user can run su


def test_the_sockets_of_an_earlier_service_lead_to_the_one_for_everybody_until_they_are_replaced(host):
    assert Service(host).stop() == 0
    failing = Service(host, ["strace", "-fqq", "-o/dev/null", "-etrace=unlink", "-einject=unlink:error=EROFS"], socket=SOCKET)
    eventually(lambda: "some callers must share one queue" in host.syslog())
    assert uses_of_the_folder(host) == {(ROOT_SOCKET, "-1 ECONNREFUSED"), (SOCKET, "0")}
    failing.stop()
    Service(host)
    assert uses_of_the_folder(host) == {(ROOT_SOCKET, "0")}


def test_root_leaves_the_users_full_queue_when_its_own_socket_is_back(host):
    Service(host).wait_until_ready()
    own, away = host.path(ROOT_SOCKET), host.path(f"{FOLDER}/away")
    with full_queue_for_everybody(host):
        own.rename(away)
        call = PendingCall(host, "alice", under=confinement(host), answer="right horse")
        call.read_until("prompt ")
        time.sleep(1)
        away.rename(own)
        login = call.finish()
    assert login.result == Pam.SUCCESS
    assert ways_in(login.log)[-1] == "service"


def test_a_locker_with_no_socket_of_its_own_waits_for_as_long_as_the_service_shows_signs_of_life(host):
    Service(host).wait_until_ready()
    host.path(own_socket(host, "alice")).unlink()
    with full_queue_for_everybody(host):
        call = PendingCall(host, "alice", **locker(host), answer="right horse")
        # The status request and the password would each be given up after one long silence.
        end = time.monotonic() + 2 * LONG_PATIENCE + 8
        while time.monotonic() < end and call.process.poll() is None:
            connect_as(host, "bob", REAL, 120).ok()
            time.sleep(2)
    assert call.finish().result == Pam.SUCCESS


def test_a_new_account_gets_its_queue_after_the_next_login_or_during_a_flood(host):
    Service(host).wait_until_ready()
    host.add_user("carol", "new horse")
    time.sleep(1)  # the service reads passwd once a second at most
    assert log_in(host, "alice", "right horse").result == Pam.SUCCESS
    eventually(lambda: service_listens_at(host, own_socket(host, "carol")))
    host.add_user("dave", "new horse")
    with flood(host, "bob", "hang-up"):
        assert eventually(lambda: service_listens_at(host, own_socket(host, "dave")))


def test_on_a_large_host_the_lowest_uids_have_a_queue_and_others_get_one_after_their_first_call(host):
    with host.path("/etc/passwd").open("a") as passwd:
        passwd.writelines(f"user{uid}:x:{uid}:100::/:/bin/sh\n" for uid in range(2000, 3100))
    host.sh("useradd -u 5000 carol")
    host.enroll("carol", "new horse")
    Service(host, ["prlimit", "--nofile=16384"]).wait_until_ready()
    assert len(list(host.path(FOLDER).glob("socket-*"))) == 1024
    assert not host.path(own_socket(host, "carol")).exists()
    assert log_in(host, "carol", "new horse", **locker(host, "carol")).result == Pam.SUCCESS
    eventually(lambda: service_listens_at(host, own_socket(host, "carol")))
    with full_queue_for_everybody(host):
        assert log_in(host, "carol", "new horse", **locker(host, "carol")).result == Pam.SUCCESS


def test_a_listener_that_is_serving_touches_no_file_in_its_folder(host):
    """A user can hold the lock of the folder and of each file in it. Only the listener's own process is traced."""
    Service(host, ["strace", "-qq", "-o", "/tmp/listener", "-e", "trace=bind,%file"]).wait_until_ready()
    uses_at_start = host.path("/tmp/listener").read_text().count(FOLDER)
    assert uses_at_start > 0
    touched = host.path(ROOT_SOCKET).stat().st_mtime_ns
    host.add_user("carol", "new horse")
    with flood(host, "bob", "hang-up"):
        eventually(lambda: service_listens_at(host, own_socket(host, "carol")))
        assert host.path(ROOT_SOCKET).stat().st_mtime_ns != touched
    assert host.path("/tmp/listener").read_text().count(FOLDER) == uses_at_start


@pytest.mark.slow  # not for its time, but because it needs a kernel with userfaultfd
def test_everyone_gets_in_while_a_user_floods_the_service_and_holds_the_lock_on_its_folder(host):
    Service(host).wait_until_ready()
    host.add_user("carol", "new horse")  # the flood makes the service try to give her a socket
    with start([*host.enter, host.copy_in(BUILD / "tests/hold_folder"), FOLDER]) as holder:
        assert holder.stdout.readline() == "holding\n"
        time.sleep(1)
        lookup = start([*host.enter, "test", "-e", f"{FOLDER}/missing"])
        with flood(host, "bob", "hang-up", "queue"):
            eventually(lambda: "is flooding" in host.syslog())
            for caller in [*callers(host), {"ruid": host.uid("alice")}]:
                limited = caller | {"under": ["timeout", "-sKILL", "20", *caller.get("under", ())]}
                login = log_in(host, "alice", "right horse", **limited)
                assert (login.result, set(ways_in(login.log))) == (Pam.SUCCESS, {"service"})
        assert lookup.poll() is None  # the lock has been held all along
    lookup.communicate()
    assert eventually(lambda: service_listens_at(host, own_socket(host, "carol")))
