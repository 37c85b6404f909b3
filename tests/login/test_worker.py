"""The worker beside a user who controls su, a crowded processor and another writer; and the probe beside a hostile library."""

import fcntl
import os
import signal
import time
from pathlib import Path

import pytest
from harness import subverted
from harness.build import run, start
from harness.pam import Pam
from harness.processes import descendants, eventually, status_of
from harness.protocol import Answer, Request, Verb, connect
from harness.ways import PendingCall, Service, set_protection

pytestmark = pytest.mark.plain_build
AS_BOB = ["setpriv", "--reuid", "bob", "--regid", "bob", "--clear-groups"]


@pytest.fixture
def host(cheap_host):
    return cheap_host


def test_the_user_of_su_can_neither_signal_nor_trace_the_worker_nor_give_it_an_environment(host):
    def bob_can(pid, *command):
        """The command gets the pid by which the host knows the process."""
        return host.run(*AS_BOB, "sh", "-c", *command, status_of(pid)["NSpid"].split()[-1]).status == 0

    # The kernel guards /proc/PID/mem with the very check that ptrace(2) makes.
    signalling, tracing = "kill -CONT $0 && kill -0 $0", "exec < /proc/$0/mem"
    with start([*host.enter, *AS_BOB, "env", "CHOSEN=by bob", "su", "alice", "-c", "id -un"]) as su:
        eventually(lambda: "asking a worker" in host.syslog())
        (worker,) = eventually(lambda: descendants(su.pid, "crookedd"))
        eventually(lambda: os.getsid(worker) == worker)
        assert bob_can(descendants(su.pid, "su")[0], signalling)
        assert not bob_can(worker, "kill -0 $0")
        assert not bob_can(worker, "kill -CONT $0")
        assert not bob_can(worker, tracing)
        assert status_of(worker)["Uid"].split() == ["0"] * 4
        assert Path(f"/proc/{worker}/environ").read_bytes() == b""
        assert su.communicate("right horse\n")[0] == "alice\n"


def test_a_cell_that_waits_for_a_processor_outlasts_one_that_has_stalled(host):
    host.enroll("alice", "right horse", "--method", "sha512crypt", "--cost", "300000")
    service = Service(host)
    service.wait_until_ready()

    def login_after(hinder):
        known = service.cells() if hinder is stall else []
        connection = connect(host)
        assert connection.ask(Request(Verb.OFFER, "alice")).answer == Answer.OFFER_TAKEN
        hinder([cell for cell in service.cells() if cell not in known])
        connection.send(Request(Verb.VERIFY, "alice", "right horse"))
        return connection

    def starve(cells):
        # The deadline scheduler keeps a process runnable but off the processor, as a crowd would, and burns no time.
        for cell in cells:
            starved.append(cell)
            run("chrt", "--deadline", "--sched-runtime", "2000", "--sched-period", "1000000000", "--pid", "0", str(cell)).ok()

    def stall(cells):
        for cell in cells:
            os.kill(cell, signal.SIGSTOP)

    starved = []
    try:
        waiting, stalled = login_after(starve), login_after(stall)
        assert stalled.reply().answer == Answer.FAULT
        time.sleep(3)  # a worker looks at its cells once a second
        assert any(status_of(cell).get("State") == "R (running)" for cell in starved)
    finally:
        for cell in starved:
            run("chrt", "--other", "--pid", "0", str(cell))
    assert waiting.reply().answer == Answer.SUCCESS


@pytest.mark.parametrize(("user", "state"), [("alice", "off"), ("alice", "draining"), ("bob", "off")])
def test_protection_is_turned_off_while_a_change_waits_for_the_lock(host, user, state):
    set_protection(host, "protected")
    host.service("change", "password required pam_crooked.so")
    trace = host.path("/tmp/trace")
    trace.touch()
    lock = os.open(host.path("/etc/crooked"), os.O_RDONLY)
    fcntl.flock(lock, fcntl.LOCK_EX)
    tracing = ["strace", "-f", "-qq", "-o", "/tmp/trace", "-e", "trace=flock"]
    call = PendingCall(host, user, "change", tracing, "change", answer="fresh zebra 7")
    eventually(lambda: "EAGAIN" in trace.read_text())
    set_protection(host, state)
    os.close(lock)

    change = call.finish()
    if user == "alice":
        assert change.result == Pam.SUCCESS
        assert host.works("alice", "fresh zebra 7")
        assert not host.works("alice", "right horse")
        assert host.field("alice").startswith("$") == (state == "draining")
    else:  # bob's password is pam_unix's again, so he must try again
        assert change.result == Pam.AUTHTOK_ERR
        assert "protection changed meanwhile" in change.log
        assert host.works("bob", "old bob")
        assert host.field("bob").startswith("$")


def test_a_hostile_libcrypt_writes_nothing_from_the_probe(host):
    subverted.replace(host, libcrypt="constructor=file-and-socket loot=/tmp")
    loot = [host.path("/tmp/file"), host.path("/tmp/socket")]
    assert host.works("alice", "right horse")  # libpam loads libcrypt for pam_unix
    for file in loot:
        file.unlink()

    host.path("/usr/sbin/sshd").unlink()  # --check would ask it for its settings, and it links libcrypt as any sshd does
    check = host.run("strace", "-f", "-qq", "-z", "-o", "/tmp/trace", "-e", "trace=execve,openat", "crooked-passwd", "--check")
    assert "does not load" not in check.out + check.err
    assert not any(file.exists() for file in loot)
    # The library's constructor has run in a probe, since only it opens the copy of the real library.
    lines = host.path("/tmp/trace").read_text().splitlines()
    probes = {line.split()[0] for line in lines if "execve(" in line and "crooked-probe" in line}
    assert probes & {line.split()[0] for line in lines if "real-libcrypt.so" in line}
