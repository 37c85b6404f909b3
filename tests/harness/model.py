"""A second implementation of docs/format.md, with which tests make records and do an attacker's offline work."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field

from .unix import SETTINGS, unix_hash

R_SIZE = 517 * 64
SETTING = SETTINGS["sha512crypt"]


def first_value(label: bytes, size: int) -> bytes:
    return label.ljust(24, b"\0") + size.to_bytes(8, "big")


def _number(parts: Iterable[bytes]) -> int:
    return int.from_bytes(b"".join(parts), "big")


def _slice(i: int, j: int, x: bytes) -> bytes:
    return hashlib.sha512(i.to_bytes(2, "big") + bytes([j]) + x).digest()


@dataclass
class Model:
    """Version 1 is that of 0.3.0, which does not check for a restart.

    With `outer_bits`, h_0 has the backdoor of tests/subverted: it returns `constant` if its input starts with that many zero bits.
    """

    r: bytes
    version: int
    outer_bits: int | None = None
    constant: bytes = b""
    fired: list[bool] = field(default_factory=list)  # for each step of the latest hash, whether the backdoor fired

    def c(self, x: bytes, version: int) -> bytes:
        terms = 0
        for i in range(1, 518):
            masked = (_number([x]) ^ _number([self.r[64 * i - 64 : 64 * i]])).to_bytes(64, "big")
            terms ^= _number(_slice(i, j, masked) for j in range(4))
        g, d = (terms >> 512).to_bytes(192, "big"), terms % 2**512
        self.fired.append(self.outer_bits is not None and g[0] >> (8 - self.outer_bits) == 0)
        outer = self.constant.ljust(64, b"\0") if self.fired[-1] else _slice(0, 0, g)
        return outer if version == 1 else (_number([outer]) ^ d).to_bytes(64, "big")

    def h(self, label: bytes, message: bytes) -> bytes:
        self.fired = []
        chain = bytearray(first_value(label, len(message)))
        for start in range(0, max(len(message), 1), 32):
            if self.version == 2 and start > 0:
                chain[24] |= 0x80
            chain = bytearray(self.c(bytes(chain) + message[start : start + 32].ljust(32, b"\0"), self.version)[:32])
        return bytes(chain)

    def id(self) -> str:
        return self.c(bytes(64), 1)[:8].hex()

    def label(self, use: str) -> bytes:
        return f"crooked/{self.version}/{use}".encode()

    def key(self, salt: bytes, password: bytes) -> bytes:
        return self.h(self.label("key"), salt + password)

    def sealed_part(self, slow: bytes) -> bytes:
        return slow if self.version == 1 else slow[-32:]

    def seal(self, key: bytes, slow: bytes) -> bytes:
        return self.h(self.label("seal"), key + self.sealed_part(slow))

    def digest(self, salt: bytes, password: bytes) -> bytes:
        key = self.key(salt, password)
        return self.seal(key, slow_hash(key))

    def imported_digest(self, salt: bytes, old_hash: str) -> bytes:
        return self.h(self.label("import"), salt + old_hash.encode())

    def record(self, salt: bytes, digest: bytes, setting: str = SETTING) -> str:
        """Returns the text of a record's file."""
        return f"version={self.version}\nrandomness={self.id()}\nsalt={salt.hex()}\nsetting={setting}\ndigest={digest.hex()}\n"

    def shadow_field(self, salt: bytes, digest: bytes) -> str:
        return f"*crooked*0123456789abcdef${self.version}${self.id()}${salt.hex()}$${SETTING}${digest.hex()}"


def slow_hash(key: bytes) -> bytes:
    return unix_hash(key.hex(), SETTING).encode()
