"""Thousands of logins by every way, while passwords change, R rotates and the service is restarted."""

import itertools
import os
import signal
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, wait

import pytest
from harness import subverted
from harness.build import start
from harness.floods import NO_NEW_PRIVILEGES, confinement
from harness.pam import Pam
from harness.processes import descendants, eventually, status_of
from harness.protocol import FOLDER, SOCKET
from harness.ways import CROOKEDD, log_in, ways_in

pytestmark = [pytest.mark.plain_build, pytest.mark.slow]
LOGINS_OF_EACH_CALLER = 500
BATCH = 25

# As systemd does, this keeps the socket open and starts the service whenever it has ended.
SUPERVISOR = f"""
import os, socket
os.makedirs("{FOLDER}", exist_ok=True)
listener = socket.socket(socket.AF_UNIX)
listener.bind("{SOCKET}")
os.chmod("{SOCKET}", 0o666)
listener.listen()
os.dup2(listener.fileno(), 3)
os.set_inheritable(3, True)
while True:
    if os.fork() == 0:
        os.execve("{CROOKEDD}", ["crookedd"], dict(LISTEN_FDS="1", LISTEN_PID=str(os.getpid())))
    os.wait()
"""


def test_no_right_password_is_refused_and_no_library_leaves_its_cell(cheap_host):
    host = cheap_host
    subverted.replace(host, libnettle="constructor=file-and-socket loot=/tmp")
    host.service("change", "password required pam_crooked.so")
    supervisor = start([*host.enter, "python3", "-c", SUPERVISOR])
    eventually(host.path(SOCKET).exists)
    no_service = [
        "unshare",
        "--mount",
        "--propagation",
        "unchanged",
        "sh",
        "-ec",
        f'mount -t tmpfs none {FOLDER}; exec "$@"',
        "sh",
    ]
    alice = host.uid("alice")
    callers = {
        "root": {},
        "su": {"ruid": host.uid("bob")},
        "a confined daemon": {"under": confinement(host)},
        "a locker": {"under": NO_NEW_PRIVILEGES, "uid": alice},
        "root with no service": {"under": no_service},
        "a locker with no service": {"under": no_service, "uid": alice},
    }
    events = Counter()

    def log_in_often(name):
        logins = [log_in(host, "alice", *["right horse"] * BATCH, **callers[name]) for _ in range(LOGINS_OF_EACH_CALLER // BATCH)]
        results = Counter(result for login in logins for result in login.results)
        print(name, dict(results), dict(Counter(way for login in logins for way in ways_in(login.log))))
        return results, [login.log for login in logins if set(login.results) != {Pam.SUCCESS}]

    def change_passwords(number):
        # alice gets a new record of the same password, which is therefore right at every moment.
        assert host.pam("alice", "change", ["right horse"] * 2, "change").result == Pam.SUCCESS
        host.enroll("bob", f"horse number {number}")

    def rotate(_):
        host.sh("crooked-passwd --rotate")

    def restart(number):
        listener = eventually(lambda: descendants(supervisor.pid, "crookedd"))[0]
        signal_and_wait(listener, signal.SIGKILL if number % 4 == 3 else signal.SIGTERM)

    def disturb(act):
        for number in itertools.count():
            if not wait(logging_in, timeout=0.5).not_done:
                return
            act(number)
            events[act.__name__] += 1

    with ThreadPoolExecutor(len(callers) + 3) as threads:
        logging_in = [threads.submit(log_in_often, name) for name in callers]
        list(threads.map(disturb, (change_passwords, rotate, restart)))
    print(dict(events))
    for outcome in logging_in:
        results, logs_of_refusals = outcome.result()
        assert results == {Pam.SUCCESS: LOGINS_OF_EACH_CALLER}, logs_of_refusals
    assert len(events) == 3
    assert not host.path("/tmp/file").exists()


def signal_and_wait(pid, number):
    os.kill(pid, number)
    eventually(lambda: not status_of(pid))
