"""Both ends of the protocol between the module and the service, for talking to either one on a throwaway host.

The layout of version 1 is written out here, and is not derived from lib/protocol/protocol.h. Programs that were running
before an upgrade still speak it, so a test must fail if a later release changes it.
"""

import os
import socket
import struct
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

from .host import Host

FOLDER = "/run/crooked"
SOCKET = f"{FOLDER}/socket"
ROOT_SOCKET = f"{SOCKET}-0"
VERSION = 0x6B726301
REQUEST = struct.Struct(
    "=II"  # version, verb
    "6Q"  # device and inode of passwd, shadow and the store
    "IBBBB"  # real uid, is set-id, is a forced change, isolation, must not write
    "IIIBBBB"  # cost, minlen, remember, has a cost, enroll, obscure, enforce_for_root
    "64s4096s"  # method, named store
    "256s256s512s520s520s"  # PAM service, remote host, user, password, old password
)
REPLY = struct.Struct("=IIBBB2037s")  # version, result, log priority, needs the old password, a write is due, text
ISOLATION_OFF = 2
OTHER_STORE = 4  # the log priority with which OTHER_ETC says that the store differs too


class Verb(IntEnum):
    STATUS = 1
    OFFER = 2
    VERIFY = 3
    PLAN_CHANGE = 4
    AUTHORISE_CHANGE = 5
    STORE_PASSWORD = 6


class Answer(IntEnum):
    SUCCESS = 1
    WRONG = 2
    OURS = 3
    OURS_TO_CHECK = 4
    NOT_OURS = 5
    UNKNOWN = 6
    OFFER_TAKEN = 7
    READ_ONLY = 8
    TOO_RECENT = 9
    INACTIVE = 10
    ACCOUNT_EXPIRED = 11
    UNACCEPTABLE = 12
    NOT_STORED = 13
    DECLINED = 14
    BUSY = 15
    OTHER_ETC = 16
    MALFORMED = 17
    STORE_IN_USE = 18
    FAULT = 19
    LOG = 20
    WORKING = 21


class Reply(NamedTuple):
    answer: Answer
    text: str


@dataclass(frozen=True)
class Request:
    verb: int
    user: str
    password: str = ""
    etc: Sequence[int] = ()  # if it is empty, the host's own files are named
    version: int = VERSION
    real_uid: int = 0
    isolation: int = 0
    method: str = ""
    cost: int | None = None
    named_store: str = ""

    def packed(self, host: Host) -> bytes:
        caller = (self.real_uid, 0, 0, self.isolation, 0)
        options = (self.cost or 0, 0, 0, self.cost is not None, 0, 0, 0)
        texts = (self.method, self.named_store, "test", "", self.user, self.password, "")
        return REQUEST.pack(self.version, self.verb, *(self.etc or etc_of(host)), *caller, *options, *map(os.fsencode, texts))


def own_socket(host: Host, user: str) -> str:
    return f"{SOCKET}-{host.uid(user)}"


def etc_of(host: Host) -> list[int]:
    files = [host.path(f"/etc/{name}").stat() for name in ("passwd", "shadow", "crooked")]
    return [number for file in files for number in (file.st_dev, file.st_ino)]


def _as_user(host: Host, uid: int, groups: Sequence[int], act: Callable[[], None]) -> None:
    """Acts in a child that is in the socket's folder. The kernel remembers who has connected a socket, or made it listen."""
    folder = host.path(FOLDER)
    if (child := os.fork()) == 0:
        status = 1
        try:
            os.chdir(folder)
            os.setgroups(groups[1:])
            os.setgid(groups[0] if groups else uid)
            os.setuid(uid)
            act()
            status = 0
        finally:
            os._exit(status)
    assert os.waitpid(child, 0)[1] == 0, f"uid {uid} cannot use its socket"


def _receive(peer: socket.socket, size: int) -> bytes | None:
    """Returns None if the other end hangs up first."""
    data = b""
    with suppress(ConnectionResetError):
        while len(data) < size and (more := peer.recv(size - len(data))):
            data += more
    return data if len(data) == size else None


class Connection:
    def __init__(self, host: Host) -> None:
        self._host = host
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(120)

    def __del__(self) -> None:
        self.socket.close()

    def send(self, request: Request | bytes) -> None:
        with suppress(BrokenPipeError):  # the service may have left its reason before it hung up
            self.socket.sendall(request if isinstance(request, bytes) else request.packed(self._host))

    def reply(self) -> Reply | None:
        """Returns the next answer, or None if the service has hung up."""
        while data := _receive(self.socket, REPLY.size):
            version, answer, _, _, _, text = REPLY.unpack(data)
            assert version == VERSION
            if answer not in (Answer.LOG, Answer.WORKING):
                return Reply(Answer(answer), text.rstrip(b"\0").decode())
        return None

    def ask(self, request: Request | bytes) -> Reply | None:
        self.send(request)
        return self.reply()

    def verify(self, request: Request) -> Answer | None:
        """Makes an offer, and sends the password if it is taken. Returns the last answer."""
        reply = self.ask(replace(request, verb=Verb.OFFER, password=""))
        if reply and reply.answer == Answer.OFFER_TAKEN:
            reply = self.ask(request)
        return reply.answer if reply else None


def connect_many(host: Host, count: int, uid: int, groups: Sequence[int] = (), path: str = SOCKET) -> list[Connection]:
    """The first of the groups is the primary one."""
    connections = [Connection(host) for _ in range(count)]

    def connect_all() -> None:
        for connection in connections:
            connection.socket.connect(os.path.basename(path))

    _as_user(host, uid, groups, connect_all)
    return connections


def connect(host: Host, uid: int = 0, groups: Sequence[int] = ()) -> Connection:
    return connect_many(host, 1, uid, groups)[0]


# With these answers a MockService takes the password, and then closes the connection without a verdict.
TAKES_THE_PASSWORD = {Verb.STATUS: Answer.OURS, Verb.OFFER: Answer.OFFER_TAKEN}


class MockService:
    """Listens in the service's place and gives each verb a fixed answer. At a verb that has none, it goes away for good."""

    def __init__(self, host: Host, answers: Mapping[Verb, Answer], uid: int = 0, priority: int = 0) -> None:
        self.requests: list[bytes] = []
        self._priority = priority
        self._answers = answers
        self._path = host.path(SOCKET)
        self._path.parent.mkdir(exist_ok=True)
        self._listener = socket.socket(socket.AF_UNIX)
        self._listener.bind(str(self._path))
        self._path.chmod(0o666)
        _as_user(host, uid, (), self._listener.listen)
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def __enter__(self) -> "MockService":
        return self

    def __exit__(self, *_: object) -> None:
        self._listener.shutdown(socket.SHUT_RDWR)
        self._thread.join()
        self._listener.close()
        self._path.unlink(missing_ok=True)

    @property
    def verbs(self) -> list[Verb]:
        return [Verb(REQUEST.unpack(request)[1]) for request in self.requests]

    def _serve(self) -> None:
        with suppress(OSError):  # this is how accept() reports the shutdown
            while True:
                with self._listener.accept()[0] as client:
                    while request := _receive(client, REQUEST.size):
                        self.requests.append(request)
                        if self.verbs[-1] not in self._answers:
                            self._path.unlink()
                            return
                        client.sendall(
                            REPLY.pack(VERSION, self._answers[self.verbs[-1]], self._priority, 0, 0, b"the mock says so")
                        )
