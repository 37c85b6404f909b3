"""Logins through the real libpam, by way of pam_client."""

import os
from collections.abc import Sequence
from enum import IntEnum

from .build import Result

CONTROL = "[success=2 user_unknown=ignore module_unknown=ignore default=bad]"


class Pam(IntEnum):
    SUCCESS = 0
    PERM_DENIED = 6
    AUTH_ERR = 7
    AUTHINFO_UNAVAIL = 9
    USER_UNKNOWN = 10
    MAXTRIES = 11
    NEW_AUTHTOK_REQD = 12
    ACCT_EXPIRED = 13
    AUTHTOK_ERR = 20
    TRY_AGAIN = 24
    AUTHTOK_EXPIRED = 27


class Transcript:
    """What pam_client printed."""

    def __init__(self, result: Result) -> None:
        self.process = result
        self.events = [line.partition(" ")[::2] for line in result.out.split("\n") if line]
        self.results = [int(code) for code in self.of("result")]
        self.prompts = self.of("prompt")
        self.log = "\n".join(self.of("log"))
        self.dialogue = [event for event in self.events if event[0] in ("prompt", "info", "error")]

    def of(self, kind: str) -> list[str]:
        return [text for event, text in self.events if event == kind]

    @property
    def result(self) -> int:
        assert len(self.results) == 1, self.process
        assert self.process.status in (0, 1), self.process
        return self.results[0]

    def __repr__(self) -> str:
        return repr(self.process)


def answer_lines(answers: Sequence[str | bytes]) -> bytes:
    return b"".join(os.fsencode(answer) + b"\n" for answer in answers)


def client_words(service: str, user: str, steps: str, settings: dict[str, object]) -> list[str]:
    return [f"{name}={value}" for name, value in settings.items()] + [service, user, *steps.split()]
