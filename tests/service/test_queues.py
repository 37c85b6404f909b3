"""The sockets of single uids, which give each caller a queue and a listener of its own, and the lock on their folder."""

import os
import re
import signal
import socket
import time
from contextlib import contextmanager

import pytest
from harness import subverted
from harness.build import BUILD, start
from harness.floods import NO_NEW_PRIVILEGES, callers, confinement, flood
from harness.pam import Pam
from harness.processes import eventually, status_of
from harness.protocol import FOLDER, ROOT_SOCKET, SOCKET, Answer, Request, Verb, connect, own_socket
from harness.ways import PendingCall, Service, log_in, service_listens_at, ways_in

pytestmark = pytest.mark.plain_build
REAL = f"{FOLDER}/real"


@pytest.fixture
def host(cheap_host):
    return cheap_host


def locker(host, user="alice"):
    return {"under": NO_NEW_PRIVILEGES, "uid": host.uid(user)}


def connect_as(host, user, path):
    script = f"import socket; socket.socket(socket.AF_UNIX).connect('{path}')"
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
    Service(host)
    for path in (ROOT_SOCKET, own_socket(host, "alice")):
        assert "PermissionError" in connect_as(host, "bob", path).err
    listing = f"import os; os.listdir('{FOLDER}')"  # that would hold the folder's lock
    assert "PermissionError" in host.run("setpriv", "--reuid", "bob", "python3", "-c", listing).err
    assert uses_of_the_folder(host) == {(ROOT_SOCKET, "0")}
    assert uses_of_the_folder(host, **locker(host)) == {(own_socket(host, "alice"), "0")}
    assert uses_of_the_folder(host, ruid=host.uid("bob")) == {(own_socket(host, "bob"), "0")}  # any user can run su


def test_the_sockets_of_an_earlier_service_lead_to_the_one_for_everybody_until_they_are_replaced(host):
    assert Service(host).stop() == 0
    failing = Service(host, ["strace", "-fqq", "-o/dev/null", "-etrace=unlink", "-einject=unlink:error=EROFS"], path=SOCKET)
    eventually(lambda: "some callers must share one queue" in host.syslog())
    assert uses_of_the_folder(host) == {(ROOT_SOCKET, "-1 ECONNREFUSED"), (SOCKET, "0")}
    failing.stop()
    Service(host)
    assert uses_of_the_folder(host) == {(ROOT_SOCKET, "0")}


def test_root_leaves_the_users_full_queue_when_its_own_socket_is_back(host):
    subverted.replace(host, libnettle="constructor=file-and-socket loot=/tmp")
    Service(host)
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
    assert not host.path("/tmp/file").exists()


def test_a_listener_that_never_comes_back_holds_up_only_the_callers_of_its_socket(host):
    """A client can make the kernel take any time over a send or a close. Here the listeners are simply stopped."""
    service = Service(host)
    for path in (SOCKET, own_socket(host, "bob")):
        service.wait_until_ready(path)
        os.kill(service.listener(path), signal.SIGSTOP)
    assert ways_in(log_in(host, "bob", uid=host.uid("bob")).log)[:2] == ["service", "helper"]
    for caller in [*callers(host), {"ruid": host.uid("alice")}]:
        login = log_in(host, "alice", "right horse", **caller)
        assert (login.result, set(ways_in(login.log))) == (Pam.SUCCESS, {"service"})


def test_a_user_from_a_name_service_does_not_wait_at_the_socket_for_everybody(host):
    Service(host).signal(signal.SIGSTOP)
    host.sh("echo nina:x:70000:100::/:/bin/sh | install -m 644 /dev/stdin /tmp/network")
    name_service = ["env", "LD_PRELOAD=libnss_wrapper.so", "NSS_WRAPPER_PASSWD=/tmp/network", "NSS_WRAPPER_GROUP=/etc/group"]
    for caller in ({"uid": 70_000}, {"ruid": 70_000}):
        login = log_in(host, "nina", under=name_service, **caller)
        assert (login.result, ways_in(login.log)) == (Pam.USER_UNKNOWN, ["libcrooked"])
    # A name that nobody has must still take the same ways as an enrolled one.
    assert ways_in(log_in(host, "nobody-has-it", "wrong", under=name_service, ruid=70_000).log)[0] == "service"


def test_each_process_of_the_service_reaps_itself(host):
    """A user can make reaping take any time, by a mount on the process's folder in /proc."""
    host.enroll("bob", "a costly horse", "--method", "bcrypt", "--cost", "14")
    service = Service(host, ["strace", "-fqq", "-o/tmp/waits", "-etrace=wait4", "-esignal=none"])
    service.wait_until_ready(ROOT_SOCKET)
    os.kill(service.listener(ROOT_SOCKET), signal.SIGKILL)
    assert log_in(host, "alice", "right horse", "wrong", under=confinement(host)).results == [Pam.SUCCESS, Pam.AUTH_ERR]
    abandoned = connect(host)
    assert abandoned.ask(Request(Verb.OFFER, "bob")).answer == Answer.OFFER_TAKEN
    abandoned.send(Request(Verb.VERIFY, "bob", "a guess"))
    abandoned.socket.close()
    for path in (SOCKET, ROOT_SOCKET):
        service.wait_until_ready(path)
    assert service.stop() == 0
    results = re.findall(r"= (-1 \w+|\d+)", host.path("/tmp/waits").read_text())
    assert len(results) >= 9  # each of the three workers has waited for its three cells
    assert set(results) == {"-1 ECHILD"}


def test_a_listener_that_was_killed_is_replaced_at_the_next_call(host):
    service = Service(host)
    service.wait_until_ready(ROOT_SOCKET)
    lost = service.processes()[1:] + service.cells()
    os.kill(service.listener(ROOT_SOCKET), signal.SIGKILL)
    eventually(lambda: not any(map(status_of, lost)))
    assert log_in(host, "alice", "right horse", under=confinement(host)).result == Pam.SUCCESS


@pytest.mark.slow
def test_a_listener_ends_when_it_has_been_idle(host):
    service = Service(host)
    service.wait_until_ready(ROOT_SOCKET)
    eventually(lambda: len(service.processes() + service.cells()) == 1)
    assert ways_in(log_in(host, "alice", "right horse").log)[-1] == "service"


def test_half_of_the_descriptors_are_for_the_sockets_of_the_lowest_uids(host):
    with host.path("/etc/passwd").open("a") as passwd:
        passwd.writelines(f"user{uid}:x:{uid}:100::/:/bin/sh\n" for uid in range(2000, 2200))
    host.sh("useradd -u 5000 carol")
    host.enroll("carol", "new horse")
    Service(host, ["prlimit", "--nofile=256"])
    assert len(list(host.path(FOLDER).glob("socket-*"))) == 128
    assert host.path(own_socket(host, "alice")).exists()
    assert not host.path(own_socket(host, "carol")).exists()
    assert log_in(host, "carol", "new horse", **locker(host, "carol")).result == Pam.SUCCESS


def test_a_new_account_gets_its_socket_without_the_main_process_touching_the_folder(host):
    """A user can hold the lock of the folder and of each file in it."""
    Service(host, ["strace", "-qq", "-o", "/tmp/main", "-e", "trace=bind,%file"])
    uses_at_start = host.path("/tmp/main").read_text().count(FOLDER)
    assert uses_at_start > 0
    host.add_user("carol", "new horse")
    eventually(lambda: service_listens_at(host, own_socket(host, "carol")))
    assert host.path("/tmp/main").read_text().count(FOLDER) == uses_at_start


@pytest.mark.slow  # not for its time, but because it needs a kernel with userfaultfd
def test_everyone_gets_in_while_a_user_floods_the_service_and_holds_the_lock_on_its_folder(host):
    Service(host)
    with start([*host.enter, host.copy_in(BUILD / "tests/hold_folder"), FOLDER]) as holder:
        assert holder.stdout.readline() == "holding\n"
        host.add_user("carol", "new horse")
        time.sleep(6)  # the service has tried to give her a socket by then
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
