"""The rules of the service, checked by a client that speaks the protocol itself and need not behave as the module does."""

import os
import random
import signal
import socket
from collections import Counter
from dataclasses import replace

import pytest
from harness import subverted
from harness.build import SOURCE, start
from harness.pam import Pam
from harness.processes import eventually, status_of
from harness.protocol import (
    ISOLATION_OFF,
    REQUEST,
    ROOT_SOCKET,
    SOCKET,
    VERSION,
    Answer,
    Request,
    Verb,
    connect,
    connect_many,
    etc_of,
)
from harness.ways import (
    CROOKEDD,
    PendingCall,
    Service,
    Way,
    log_in,
    service_has_connections,
    set_protection,
    stored,
    ways_after_prompt,
)

pytestmark = pytest.mark.plain_build
STATUS = Request(Verb.STATUS, "alice")
OFFER = Request(Verb.OFFER, "alice")
RIGHT = Request(Verb.VERIFY, "alice", "right horse")


@pytest.fixture
def host(cheap_host):
    return cheap_host


@pytest.fixture
def service(host):
    return Service(host)


def verify(host, request, uid=0, groups=()):
    return connect(host, uid, groups).verify(request)


def after_offer(host, uid=0, offer=OFFER):
    connection = connect(host, uid)
    assert connection.ask(offer).answer == Answer.OFFER_TAKEN
    return connection


def is_served_by_service(host):
    login = log_in(host, "alice", "right horse")
    return login.result == Pam.SUCCESS and ways_after_prompt(login) == ["service"]


# ---- What it does, and for whom


def test_it_only_verifies_and_opens_only_its_own_paths(host, service):
    host.copy_to_named_store("alice")
    host.enroll("alice", "mail horse", "--store", "/srv/mail")
    before = stored(host)
    for verb in (Verb.PLAN_CHANGE, Verb.AUTHORISE_CHANGE, Verb.STORE_PASSWORD):
        change = Request(verb, "alice", "a new password")
        assert connect(host).ask(change).answer == Answer.DECLINED
        assert after_offer(host).ask(change).answer == Answer.MALFORMED
    assert connect(host).ask(RIGHT).answer == Answer.DECLINED  # it has made no offer

    named = Request(Verb.VERIFY, "alice", "mail horse", named_store="/srv/mail")
    assert verify(host, named) == Answer.DECLINED
    assert after_offer(host).ask(named).answer == Answer.WRONG
    assert stored(host) == before
    assert verify(host, RIGHT) == Answer.SUCCESS


def test_the_kernel_says_who_may_check_whose_password(host, service):
    alice, bob, shadow = host.uid("alice"), host.uid("bob"), host.path("/etc/crooked").stat().st_gid
    for uid, groups in ((0, ()), (alice, ()), (bob, [shadow]), (bob, [bob, *range(5000, 5300), shadow])):
        assert verify(host, RIGHT, uid, groups) == Answer.SUCCESS, (uid, groups)
    for uid, groups, claimed in ((bob, (), 0), (bob, (), alice), (bob, [0], 0), (61240, (), alice)):
        assert verify(host, replace(RIGHT, real_uid=claimed), uid, groups) == Answer.DECLINED, (uid, groups)
    # An offer for one's own account opens no other, and does not tell a right password from a wrong one.
    own = Request(Verb.OFFER, "bob")
    (reply,) = {after_offer(host, bob, own).ask(replace(RIGHT, password=guess)) for guess in ("right horse", "wrong")}
    assert reply.answer == Answer.FAULT
    assert "only its own password" in reply.text

    answers = [connect(host, 61240).ask(Request(Verb.STATUS, user)) for user in ("alice", "bob", "stranger", "../users/alice")]
    assert answers == [(Answer.OURS, ""), (Answer.NOT_OURS, ""), (Answer.UNKNOWN, ""), (Answer.UNKNOWN, "")]

    overflow = int(host.path("/proc/sys/kernel/overflowuid").read_text())
    host.sh(f"usermod -o -u {overflow} alice")
    assert verify(host, RIGHT, overflow) == Answer.DECLINED
    assert verify(host, RIGHT) == Answer.SUCCESS


def test_a_connection_gets_one_guess_and_a_failed_one_is_logged(host, service):
    connection = after_offer(host, host.uid("alice"))
    assert connection.ask(replace(RIGHT, password="a bad guess")).answer == Answer.WRONG
    assert connection.ask(RIGHT) is None
    assert host.syslog().count(f"password check failed for user (alice), asked by uid {host.uid('alice')}") == 1
    assert "a bad guess" not in host.syslog()


def test_only_root_chooses_the_method_and_cost_and_nobody_turns_the_cells_off(host, service):
    subverted.replace(host, libcrypto="constructor=file-and-socket loot=/tmp")
    host.add_user("carol", "old carol")
    host.sh("crooked-passwd --import bob; crooked-passwd --import carol")
    for user, uid in (("bob", host.uid("bob")), ("carol", 0)):
        request = Request(Verb.VERIFY, user, f"old {user}", method="sha512crypt", cost=4321, isolation=ISOLATION_OFF)
        assert verify(host, request, uid) == Answer.SUCCESS
        record = host.record(user)
        assert "imported" not in record
        assert ("rounds=4321" in record["setting"]) == (uid == 0)
    assert not host.path("/tmp/file").exists()


def test_it_never_retires_the_hash_of_uid_0(host):
    set_protection(host, "protected")
    host.sh("/usr/libexec/crooked/crooked-sulogin --sync")
    host.sh('usermod -p "$(getent shadow bob | cut -d: -f2)" root; useradd -o -u 0 -p "$(getent shadow bob | cut -d: -f2)" toor')
    way, before = Way(host, "service"), stored(host)
    assert way.works("root", "old bob")
    assert way.works("toor", "old bob")
    assert stored(host) == before
    assert "never retires the Unix hash of uid 0" in host.syslog()
    way.service.stop()
    assert Way(host, "worker").works("root", "old bob")
    assert host.field("root").startswith("*crooked*")


def test_it_answers_only_for_its_own_etc(host, service):
    for place in range(6):
        etc = etc_of(host)
        etc[place] += 1
        assert [connect(host).ask(replace(request, etc=etc)).answer for request in (STATUS, OFFER)] == [Answer.OTHER_ETC] * 2

    # This container shares the host's /run, and its alice has another password.
    host.sh("mkdir /srv/guest; cp -a /etc/passwd /etc/shadow /etc/crooked /srv/guest")
    host.enroll("alice", "host horse")
    mounts = 'for name in passwd shadow crooked; do mount --bind /srv/guest/$name /etc/$name; done; exec "$@"'
    container = ["unshare", "--mount", "--propagation", "unchanged", "sh", "-ec", mounts, "sh"]
    for caller, way in (({}, "worker"), ({"uid": host.uid("alice")}, "helper")):
        login = log_in(host, "alice", "host horse", "right horse", under=container, **caller)
        assert login.results == [Pam.AUTH_ERR, Pam.SUCCESS]
        assert ways_after_prompt(login) == ["service", way]
    assert verify(host, replace(RIGHT, password="host horse")) == Answer.SUCCESS


# ---- Nothing is shared between calls


def test_the_ready_worker_serves_one_password_and_reads_the_account_only_then(host, service):
    ready, cells = service.wait_until_ready(ROOT_SOCKET), service.cells()
    prompted = PendingCall(host, "alice")
    prompted.read_until("prompt")
    eventually(lambda: not service_has_connections(host))  # no connection stays open during a prompt
    assert service.wait_until_ready(ROOT_SOCKET) == ready
    assert service.cells() == cells

    host.enroll("alice", "newer horse")
    prompted.answer("newer horse")
    login = prompted.finish()
    assert login.result == Pam.SUCCESS
    assert ways_after_prompt(login) == ["service"]
    eventually(lambda: not any(map(status_of, [ready, *cells])))

    service.wait_until_ready()
    host.sh("usermod -L alice")
    assert verify(host, replace(RIGHT, password="newer horse")) == Answer.WRONG


def test_asking_whether_an_account_is_ours_starts_no_cell(host):
    service = Service(host, ["strace", "-f", "-qq", "-o", "/tmp/trace", "-e", "trace=execve"])
    service.wait_until_ready()
    for user in ("alice", "bob", "stranger"):
        assert connect(host).ask(Request(Verb.STATUS, user)).answer in (Answer.OURS, Answer.NOT_OURS, Answer.UNKNOWN)
    service.stop()
    assert host.path("/tmp/trace").read_text().count('/crooked-cell", [') == 3  # they are the ready worker's


def test_a_ready_worker_drops_its_cells_if_a_library_has_changed_or_a_cell_has_died(host):
    subverted.replace(host, libcrypt="hash=die")
    service = Service(host)
    service.wait_until_ready()
    assert verify(host, RIGHT) == Answer.FAULT

    service.wait_until_ready()
    subverted.replace(host, libcrypt="")
    assert verify(host, RIGHT) == Answer.SUCCESS

    service.wait_until_ready()
    cell = service.cells()[0]
    os.kill(cell, signal.SIGKILL)
    eventually(lambda: status_of(cell).get("State", "Z").startswith("Z"))
    assert verify(host, RIGHT) == Answer.SUCCESS


# ---- Bad requests and crowds


def test_a_malformed_long_or_slow_request_is_refused_with_a_reason_and_harms_no_other(host, service):
    bob = host.uid("bob")
    sound = STATUS.packed(host)
    silent, no_password = connect(host, bob), after_offer(host, bob, Request(Verb.OFFER, "bob"))
    bad = [
        (sound + b"x", Answer.MALFORMED, "too long"),
        (sound * 4, Answer.MALFORMED, "too long"),
        (sound[:1], Answer.BUSY, "in time"),
        (sound[:-1], Answer.BUSY, "in time"),
        (replace(STATUS, version=VERSION + 1), Answer.DECLINED, "version"),
        (b"GET / HTTP/1.0\r\n\r\n", Answer.DECLINED, "version"),
        (sound[:4] + random.Random(1).randbytes(REQUEST.size - 4), Answer.MALFORMED, "malformed"),
        *((replace(STATUS, verb=verb), Answer.MALFORMED, "malformed") for verb in (0, 7, 2**32 - 1)),
        (replace(STATUS, isolation=3), Answer.MALFORMED, "malformed"),
        (replace(STATUS, user="a" * 512), Answer.MALFORMED, "malformed"),
        (replace(STATUS, password="a" * 520), Answer.MALFORMED, "malformed"),
    ]
    for request, answer, reason in bad:
        connection = connect(host, bob)
        reply = connection.ask(request)
        assert reply.answer == answer, (reply, reason)
        assert reason in reply.text, (reply, reason)
        assert connection.reply() is None, (reply, reason)

    cut_short = after_offer(host)
    cut_short.send(RIGHT.packed(host)[:-1])
    cut_short.socket.shutdown(socket.SHUT_WR)
    assert cut_short.reply() == (Answer.MALFORMED, "the request is cut short")
    after_offer(host).send(RIGHT)  # this client hangs up before its answer

    assert is_served_by_service(host)
    for connection in (silent, no_password):
        assert connection.reply() == (Answer.BUSY, "the request did not arrive in time")
        assert connection.reply() is None
    service.wait_until_ready()  # no other worker is left
    assert is_served_by_service(host)


def test_no_user_can_crowd_out_another(host, service):
    def reasons_given_to(uids, each):
        """The service is stopped while the crowd gathers, so that it finds them all there at once, before root and alice."""
        alice = host.uid("alice")
        service.signal(signal.SIGSTOP)
        crowd = [connection for uid in uids for connection in connect_many(host, each, uid)]
        others = [connect(host, 0), connect(host, alice)]
        for connection in others:
            connection.send(OFFER)
        service.signal(signal.SIGCONT)
        for connection in others:
            assert connection.reply().answer == Answer.OFFER_TAKEN
            assert connection.ask(RIGHT).answer == Answer.SUCCESS
        return Counter(connection.reply().text for connection in crowd)

    too_slow = "the request did not arrive in time"
    assert reasons_given_to([host.uid("bob")], 40) == {too_slow: 16, "this user has too many connections to the service": 24}
    # One person may have many subordinate uids, so all uids without an account share one limit.
    assert reasons_given_to(range(100_000, 100_040), 1) == {too_slow: 16, "this user has too many connections to the service": 24}


def test_a_setuid_program_counts_against_the_user_who_has_run_it(host, service):
    bob = host.uid("bob")
    service.signal(signal.SIGSTOP)
    crowd = connect_many(host, 20, 0) + connect_many(host, 4, bob)
    for connection in crowd:
        connection.send(Request(Verb.OFFER, "bob", real_uid=bob))
    others = [connect(host, 0), connect(host, 0)]
    for connection, uid in zip(others, (0, host.uid("alice"))):
        connection.send(replace(OFFER, real_uid=uid))
    service.signal(signal.SIGCONT)
    assert [connection.reply().answer for connection in others] == [Answer.OFFER_TAKEN] * 2
    answers = Counter()
    for connection in crowd:
        answers[connection.reply().answer] += 1
        connection.socket.close()  # this makes room for the next of bob's connections in the queue
    assert answers == {Answer.OFFER_TAKEN: 16, Answer.BUSY: 8}
    assert log_in(host, "alice", "right horse", ruid=bob).result == Pam.SUCCESS


# Whoever closes the last copy of this socket waits for ten minutes, since its peer never takes the data.
PASS_A_LINGERING_SOCKET = f"""
import contextlib, socket, struct, sys
peer = socket.create_server(("127.0.0.1", 0))
lingering = socket.create_connection(peer.getsockname())
lingering.setblocking(False)
with contextlib.suppress(BlockingIOError):
    while lingering.send(bytes(65536)):
        pass
lingering.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 600))
connection = socket.socket(socket.AF_UNIX)
connection.connect("{SOCKET}")
socket.send_fds(connection, [b"x"], [lingering.fileno()])
lingering.close()
print("sent", flush=True)
sys.stdin.read()
"""


def test_a_passed_descriptor_that_is_slow_to_close_holds_up_nobody(host):
    # Kernels before 6.16 cannot refuse descriptors, as this one cannot when setsockopt fails.
    service = Service(host, ["strace", "-qq", "-o", "/dev/null", "-e", "inject=setsockopt:error=EINVAL"])
    service.wait_until_ready()
    service.signal(signal.SIGSTOP)
    # With bob at his limit, it is the listener itself that closes his next connection.
    crowd = connect_many(host, 16, host.uid("bob"))
    with start([*host.enter, "setpriv", "--reuid", "bob", "python3", "-c", PASS_A_LINGERING_SOCKET]) as sender:
        assert sender.stdout.readline() == "sent\n"
        service.signal(signal.SIGCONT)
        assert verify(host, RIGHT) == Answer.SUCCESS
        assert {connection.reply().answer for connection in crowd} == {Answer.BUSY}


# ---- Starting and ending


def test_it_replaces_a_stale_socket_but_not_a_live_one_and_a_second_sigterm_ends_its_workers(host, service):
    second = host.run(CROOKEDD)
    assert second.status == 1
    assert "another service is listening" in second.err
    assert is_served_by_service(host)
    as_bob = host.run("setpriv", "--reuid", "bob", CROOKEDD)
    assert as_bob.status == 1
    assert "only root" in as_bob.err

    service.wait_until_ready()
    orphans = service.processes() + service.cells()
    service.signal(signal.SIGKILL)
    service.wait()
    eventually(lambda: all(status_of(pid).get("State", "Z").startswith("Z") for pid in orphans))
    assert host.path(SOCKET).is_socket()
    assert Way(host, "worker").works("alice", "right horse")

    service = Service(host)
    assert is_served_by_service(host)
    service.wait_until_ready()
    unfinished = after_offer(host)
    everyone = service.processes() + service.cells()
    service.begin_to_stop()
    assert service.stop() == 0
    assert not any(map(status_of, everyone))
    assert not host.path(SOCKET).exists()
    assert unfinished.reply() is None


def activate(host):
    """Listens as crooked.socket does. Returns the file that shows the state of the service that it will start."""
    pid = host.run("python3", host.copy_in(SOURCE / "tests/programs/activator.py")).ok().strip()
    return pid, host.path(f"/proc/{pid}/stat")


def has_ended(state):
    return not state.exists() or ") Z " in state.read_text()


def test_it_serves_the_socket_that_systemd_passes_and_leaves_it_in_place(host):
    pid, state = activate(host)
    socket_file = host.path(SOCKET).stat().st_ino
    assert is_served_by_service(host)
    host.sh(f"kill {pid}")
    eventually(lambda: has_ended(state))
    assert host.path(SOCKET).stat().st_ino == socket_file

    for count, complaint in ((2, "exactly one socket"), (1, "must have ListenStream=")):
        wrong = host.run("sh", "-c", f"LISTEN_FDS={count} LISTEN_PID=$$ exec {CROOKEDD} 3</etc/passwd")
        assert wrong.status == 1
        assert complaint in wrong.err
    # Variables that were meant for another process are ignored.
    Service(host, ["env", "LISTEN_FDS=1", "LISTEN_PID=1"])
    assert is_served_by_service(host)
