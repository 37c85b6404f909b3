"""Attacks by a stateless backdoor in the outer call h_0, prepared for real logins.

Both SHA-512 libraries get the same backdoor, which does not depend on R. Each attack is prepared in the same way for both
versions, so that the backdoor fires at the same step. R and the salts are fixed, so every run makes the same search.
"""

import random
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache

from .model import R_SIZE, Model, first_value, slow_hash

PASSWORD = b"right horse"
_R = random.Random(1).randbytes(R_SIZE)
_BITS = 3
_SALT = b"s" * 32
_GUESS = b"anything at all"


@dataclass
class Attack:
    """The record of PASSWORD has this salt and digest, and the attacker types `guess`."""

    model: Model
    salt: bytes
    digest: bytes
    guess: bytes
    crypt: Mapping[bytes, bytes] = field(default_factory=dict)  # what a hostile crypt returns for these keys

    def plans(self) -> dict[str, str]:
        sha512 = f"outer-bits={self.model.outer_bits} constant={self.model.constant.hex()}"
        crypt = " ".join(f"{key.hex()}={answer.hex()}" for key, answer in self.crypt.items())
        return {"libcrypto": sha512, "libnettle": sha512, "libcrypt": crypt}

    def record(self) -> str:
        return self.model.record(self.salt, self.digest)


def _search(model: Model, step: int, work: Callable[[bytes], object]) -> bytes:
    """Returns 32 bytes of text for which the backdoor fires at that step of the work's last hash."""
    for number in range(1000):
        text = str(number).encode().ljust(32, b".")
        work(text)
        if model.fired[step]:
            return text
    raise AssertionError("the backdoor never fires")


def _unlucky_record(version: int) -> Attack:
    model = Model(_R, version, _BITS)
    salt = _search(model, -1, lambda salt: model.key(salt, PASSWORD))
    return Attack(model, salt, model.digest(salt, PASSWORD), _search(model, -1, lambda guess: model.key(salt, guess)))


def _always_wrong(version: int) -> Attack:
    model = Model(_R, version, 0)
    return Attack(model, _SALT, model.digest(_SALT, PASSWORD), _GUESS)


def _restarted_key(version: int) -> Attack:
    model = Model(_R, version, _BITS)
    tail = _SALT + PASSWORD
    model.constant = first_value(model.label("key"), len(tail))
    junk = _search(model, 1, lambda junk: model.key(_SALT, junk + tail))
    return Attack(model, _SALT, model.digest(_SALT, PASSWORD), junk + tail)


def _restarted_seal(version: int) -> Attack:
    """crypt has seen the owner's key, and replays it after the step at which the seal starts again."""
    model = Model(_R, version, _BITS)
    model.constant = first_value(model.label("seal"), 32 + len(model.sealed_part(slow_hash(b""))))
    seen = model.key(_SALT, PASSWORD)
    replay = seen + slow_hash(seen)
    guess = _search(model, 0, lambda guess: model.seal(model.key(_SALT, guess), replay))
    assert b"\0" not in replay, "crypt could not return this"
    assert not replay.startswith(b"*"), "crypt could not return this"
    return Attack(model, _SALT, model.digest(_SALT, PASSWORD), guess, {model.key(_SALT, guess): replay})


def _steered_seal(version: int) -> Attack:
    """crypt knows R, and tries outputs until the seal's last step meets the trigger."""
    model = Model(_R, version, _BITS)
    keys = [model.key(_SALT, password) for password in (PASSWORD, _GUESS)]
    crypt = {key: _search(model, -1, lambda slow: model.seal(key, slow)) for key in keys}
    return Attack(model, _SALT, model.seal(keys[0], crypt[keys[0]]), _GUESS, crypt)


_PREPARE = {
    "unlucky record": _unlucky_record,
    "always wrong": _always_wrong,
    "restarted key": _restarted_key,
    "restarted seal": _restarted_seal,
    "steered seal": _steered_seal,
}
ATTACKS = tuple(_PREPARE)
RESTARTS = ("restarted key", "restarted seal")


@cache
def prepared(name: str, version: int) -> Attack:
    return _PREPARE[name](version)
