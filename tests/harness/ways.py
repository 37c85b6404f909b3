"""The ways in which the module has a password checked: by the service, by a worker of its own, or by the set-id helper.

With the option `debug`, the module logs each way that it asks. Every login through a `Way` checks those lines, so that no
test passes by another way than it meant to. login/test_ways.py checks the lines themselves against a trace.
"""

import os
import re
import signal
import socket
from collections.abc import Sequence
from contextlib import suppress

from .build import Result, Word, start
from .host import Host
from .pam import Pam, Transcript, answer_lines, client_words
from .processes import are_all_asleep, descendants, eventually, status_of
from .protocol import ROOT_SOCKET, SOCKET

CROOKEDD = "/usr/libexec/crooked/crookedd"
CHKPWD = "/usr/sbin/crooked-chkpwd"
WAYS = ("service", "service for a locker", "worker", "helper")
_ASKING = re.compile(r"asking (?:the |a )?(service|worker|helper|libcrooked)")


def make_logins_cheap(host: Host) -> None:
    """Lowers the cost of new hashes, takes out all delays, and adds the PAM service "ours", which has only the module."""
    with host.path("/etc/login.defs").open("a") as settings:
        settings.write("ENCRYPT_METHOD SHA512\nSHA_CRYPT_MIN_ROUNDS 1000\nSHA_CRYPT_MAX_ROUNDS 1000\nFAIL_DELAY 0\n")
    host.sh("sed -i '/pam_unix/s/ yescrypt//' /etc/pam.d/common-password")  # or the check would warn of the cheaper method
    stack = host.path("/etc/pam.d/common-auth")
    stack.write_text(re.sub(r"pam_(crooked|unix)\.so", r"\g<0> nodelay debug", stack.read_text()))
    host.service("ours", "auth required pam_crooked.so nodelay debug")


def set_protection(host: Host, state: str) -> None:
    """Sets the switch to "protected", "draining" or "off", and changes no account."""
    host.sh("rm -f /etc/crooked/protected /etc/crooked/draining")
    if state != "off":
        host.sh(f"install -m 640 -g shadow /dev/null /etc/crooked/{state}")


def stored(host: Host) -> dict[str, bytes]:
    """Shadow and every file of the store, to show that nothing was written."""
    files = [host.path("/etc/shadow"), *host.path("/etc/crooked").rglob("*")]
    return {str(file): file.read_bytes() for file in files if file.is_file()}


def ways_in(log: str) -> list[str]:
    return _ASKING.findall(log)


def ways_after_prompt(login: Transcript) -> list[str]:
    """The ways that the module asked to check the last password, in order."""
    return ways_in(login.process.out.rpartition("prompt ")[2])


def _client(user: str, steps: str, service: str, settings: dict[str, object]) -> list[Word]:
    return ["/opt/test/pam_client", *client_words(service, user, steps, settings)]


def log_in(
    host: Host, user: str, *answers: str | bytes, under: Sequence[Word] = (), service: str = "ours", **settings: object
) -> Transcript:
    """Authenticates once for each answer, on one handle. `under` is a command that runs the calling program."""
    steps = "auth " * max(len(answers), 1)
    return Transcript(host.run(*under, *_client(user, steps, service, settings), stdin=answer_lines(answers)))


class PendingCall:
    """A PAM call that the test follows while it runs."""

    def __init__(
        self, host: Host, user: str, step: str = "auth", under: Sequence[Word] = (), service: str = "ours", **settings: object
    ) -> None:
        self.process = start([*host.enter, *under, *_client(user, step, service, settings)])
        self._out = ""

    def read_until(self, text: str) -> None:
        assert self.process.stdout
        for line in self.process.stdout:
            self._out += line
            if text in line:
                return
        raise AssertionError(f"the call has ended without printing {text!r}: {self._out}")

    def answer(self, password: str) -> None:
        assert self.process.stdin
        self.process.stdin.write(password + "\n")

    def finish(self) -> Transcript:
        assert self.process.stdin
        assert self.process.stdout
        with self.process:
            self.process.stdin.close()
            self._out += self.process.stdout.read()
        return Transcript(Result(self.process.returncode, self._out, ""))


def _sockets_of_service(host: Host) -> list[tuple[str, bool, str]]:
    """Gives the path of each of the service's open sockets, whether it is listening, and its inode."""
    rows = [line.split() for line in host.path("/proc/1/net/unix").read_text().splitlines()]
    return [(row[-1], int(row[3], 16) != 0, row[-2]) for row in rows if row[-1].startswith(SOCKET)]


def service_listens_at(host: Host, path: str) -> bool:
    return any(row[:2] == (path, True) for row in _sockets_of_service(host))


def service_has_connections(host: Host) -> bool:
    return not all(is_listening for _, is_listening, _ in _sockets_of_service(host))


class Service:
    """Runs crookedd as a host without systemd does. It ends with the host, unless the test ends it earlier."""

    def __init__(self, host: Host, under: Sequence[Word] = (), path: str = ROOT_SOCKET) -> None:
        """Returns when it listens at `path`. The service of 0.3.0 has only the one for everybody."""
        self._host = host
        # The shell stands in between because nsenter stops itself when its child is stopped.
        self._process = start([*host.enter, "sh", "-c", '"$@"; exit', "sh", *under, CROOKEDD])
        eventually(lambda: service_listens_at(host, path) or self._process.poll() is not None)

    def processes(self) -> list[int]:
        """The main process, and then each listener with its workers."""
        return descendants(self._process.pid, "crookedd")

    def cells(self) -> list[int]:
        return descendants(self._process.pid, "crooked-cell")

    def listener(self, path: str = SOCKET) -> int | None:
        """The pid of the listener that serves this socket, if there is one."""
        names = {f"socket:[{inode}]" for *row, inode in _sockets_of_service(self._host) if row == [path, True]}
        for pid in self.processes():
            with suppress(OSError):
                if os.readlink(f"/proc/{pid}/fd/0") in names:
                    return pid
        return None

    def knock(self, path: str = SOCKET) -> bool:
        """Connects and closes, which starts the socket's listener. Returns false if that fails."""
        with socket.socket(socket.AF_UNIX) as connection:
            return connection.connect_ex(str(self._host.path(path))) == 0

    def ready_worker(self, path: str = SOCKET) -> int | None:
        """The pid of the listener's only worker, if that waits for a call with its three cells."""
        if not (listener := self.listener(path)):
            return None
        workers, cells = descendants(listener, "crookedd"), descendants(listener, "crooked-cell")
        return workers[0] if (len(workers), len(cells)) == (1, 3) and are_all_asleep([listener, *workers, *cells]) else None

    def wait_until_ready(self, path: str = SOCKET) -> int:
        """`connect` uses the socket for everybody, and the module uses its caller's own."""
        if not self.listener(path):
            self.knock(path)
        return eventually(lambda: self.ready_worker(path))

    def signal(self, number: int) -> None:
        """The two signals that stop and continue a process go to the listeners too."""
        main = self.processes()[0]
        os.kill(main, number)
        if number in (signal.SIGSTOP, signal.SIGCONT):
            for pid in self.processes():
                if status_of(pid).get("PPid") == str(main):
                    os.kill(pid, number)

    def begin_to_stop(self) -> None:
        """Returns when the service has taken SIGTERM, and so has shut root's socket."""
        self.signal(signal.SIGTERM)
        eventually(lambda: not self.knock(ROOT_SOCKET))

    def wait(self) -> int:
        self._process.communicate(timeout=120)
        return self._process.returncode

    def stop(self) -> int:
        with suppress(IndexError, ProcessLookupError):  # it may have ended by itself
            self.signal(signal.SIGTERM)
        return self.wait()


class Way:
    """Logs in by one of WAYS. Root calls the service or a worker. The other two serve a locker, which runs as the user."""

    def __init__(self, host: Host, name: str) -> None:
        self.host = host
        self.server = name.split()[0]
        self.is_for_locker = name in ("service for a locker", "helper")
        self.service = Service(host) if self.server == "service" else None

    def caller(self, user: str) -> dict[str, object]:
        """pam_client's settings. The locker for a name that has no account runs as alice."""
        uids = {row[0]: row[2] for row in (line.split(":") for line in self.host.path("/etc/passwd").read_text().splitlines())}
        return {"uid": uids.get(user, uids["alice"])} if self.is_for_locker else {}

    def log_in(
        self, user: str, password: str | bytes, under: Sequence[Word] = (), service: str = "ours", **settings: object
    ) -> Transcript:
        login = log_in(self.host, user, password, under=under, service=service, **(self.caller(user) | settings))
        expected = ["service"] if self.service else ["service", self.server]
        ways = ways_after_prompt(login)
        if self.service and login.result == Pam.AUTHINFO_UNAVAIL:
            del ways[1:]  # after a fault of the service, the module tries once more
        assert ways == expected, login
        return login

    def works(self, user: str, password: str | bytes) -> bool:
        return self.log_in(user, password).result == 0
