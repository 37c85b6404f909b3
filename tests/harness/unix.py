"""Unix hashes from the system's libxcrypt."""

import ctypes.util
from typing import NamedTuple

_libcrypt = ctypes.CDLL(ctypes.util.find_library("crypt"))
_libcrypt.crypt.restype = ctypes.c_char_p

SETTINGS = {
    "yescrypt": "$y$j75$SqL0jTKyCXPRkO0M5mEBb/",
    "sha512crypt": "$6$rounds=1000$saltsalt",
    "sha256crypt": "$5$saltsalt",
    "md5crypt": "$1$saltsalt",
    "bcrypt": "$2b$04$abcdefghijklmnopqrstuu",
    "descrypt": "ab",
}
RARE_SETTINGS = {
    "gost-yescrypt": "$gy$j75$SqL0jTKyCXPRkO0M5mEBb/",
    "scrypt": "$7$6U..../....saltsalt",
    "bcrypt-2a": "$2a$04$abcdefghijklmnopqrstuu",
    "bcrypt-2x": "$2x$04$abcdefghijklmnopqrstuu",
    "bcrypt-2y": "$2y$04$abcdefghijklmnopqrstuu",
    "sha512crypt-no-salt": "$6$",
    "sha1crypt": "$sha1$100$saltsalt",
    "sunmd5": "$md5,rounds=10$saltsalt",
    "sunmd5-two-dollars": "$md5$saltsalt$",
    "nt": "$3$",
    "bsdicrypt": "_J9..salt",
    "bigcrypt": "ab" + "." * 22,
}


class Slip(NamedTuple):
    """A mistyped password that the setting's method takes for the real one."""

    setting: str
    password: str
    typed: str


SLIPS = {
    "des": Slip("ab", "correct horse", "correct hrose"),
    "des-cut-short": Slip("ab", "correct horse", "correct "),
    "des-eighth-bit": Slip("ab", "cafC)", "café"),
    "bigcrypt": Slip(RARE_SETTINGS["bigcrypt"], "a" * 128 + "horse", "a" * 128 + "hrose"),
    "bigcrypt-eighth-bit": Slip(RARE_SETTINGS["bigcrypt"], "correct cafC)", "correct café"),
    "bsdicrypt": Slip(RARE_SETTINGS["bsdicrypt"], "correct cafC)", "correct café"),
    "bcrypt": Slip(SETTINGS["bcrypt"], "a" * 72 + "horse", "a" * 72 + "hrose"),
    "bcrypt-cut-short": Slip(SETTINGS["bcrypt"], "a" * 72 + "horse", "a" * 72),
    "bcrypt-2x": Slip(RARE_SETTINGS["bcrypt-2x"], "abé" + "horse12", "baé" + "horse12"),
}


def set_minimum_age(user: str, days: int) -> str:
    """A shell command for what "chage -m" does. The newest shadow has no such option."""
    return f"sed -i -E /^{user}:/'s/[^:]*/{days}/4' /etc/shadow"


def unix_hash(password: str, setting: str = SETTINGS["sha512crypt"]) -> str:
    result: bytes = _libcrypt.crypt(password.encode(), setting.encode())
    return result.decode()


def unix_accepts(field: str, password: str) -> bool:
    return field[:1] not in "*!" and unix_hash(password, field) == field
