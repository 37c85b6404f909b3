"""Puts the libraries of tests/subverted in the place of the real ones. plan.h there explains the plans."""

import os
from pathlib import Path
from typing import Protocol

from . import records
from .build import BUILD, run

_BUILT = BUILD / "tests/subverted"
# libcrypto, libnettle and libcrypt: each one's soname and real file.
ORIGINALS = {name: (soname, real) for name, soname, real in map(str.split, (_BUILT / "originals").read_text().splitlines())}


class HasFiles(Protocol):
    def path(self, inside: str) -> Path:
        ...


def _with_plan(soname: str, real: str, plan: str) -> bytes:
    return (_BUILT / soname).read_bytes() + f"\n{real} {plan}".encode()


def replace(host: HasFiles, **plans: str) -> None:
    """On a throwaway host, for every program. An empty plan is honest."""
    for name, plan in plans.items():
        soname, real = ORIGINALS[name]
        file, copy = host.path(real), f"/usr/local/lib/real-{soname}"
        if not host.path(copy).exists():
            host.path(copy).write_bytes(file.read_bytes())
        file.unlink()
        file.write_bytes(_with_plan(soname, copy, plan))


def in_process(scratch: Path, **plans: str) -> dict[str, str]:
    """The environment that does the same for one program with isolation off. No cell would heed it."""
    folder = scratch / "subverted"
    folder.mkdir(exist_ok=True)
    for name, plan in plans.items():
        soname, real = ORIGINALS[name]
        (folder / soname).write_bytes(_with_plan(soname, real, plan))
    return {"LD_LIBRARY_PATH": str(folder)}


def aimed_password(store: Path, user: str) -> bytes:
    """It shows the trigger and the system account's stored digest to one slice of SHA-512."""
    rows = (line.split(":") for line in (store.parent / "shadow").read_text().splitlines())
    record = records.parse_field(next(row[1] for row in rows if row[0] == user))
    typed = run(BUILD / "tests/aim", store / "randomness" / record["randomness"], record["digest"]).ok()
    return os.fsencode(typed)[:-1]
