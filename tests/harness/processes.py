"""Finding and watching the processes that a test has started. Every pid here is the machine's, not a throwaway host's."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")


def eventually(look: Callable[[], T | None]) -> T:
    """Waits until `look` returns something true, and returns that."""
    deadline = time.monotonic() + 120
    while not (found := look()):
        assert time.monotonic() < deadline, "it has not happened within two minutes"
        time.sleep(0.01)
    return found


def _read(pid: int, file: str) -> str:
    try:
        return Path(f"/proc/{pid}/{file}").read_text()
    except (FileNotFoundError, ProcessLookupError):
        return ""


def status_of(pid: int) -> dict[str, str]:
    """The fields of /proc/PID/status. There are none once the process has gone."""
    return {name: value.strip() for name, _, value in (line.partition(":") for line in _read(pid, "status").splitlines())}


def descendants(pid: int, name: str) -> list[int]:
    """Those that have this name, with each parent before its children."""
    found = []
    for child in map(int, _read(pid, f"task/{pid}/children").split()):
        if _read(child, "comm") == f"{name}\n":
            found.append(child)
        found += descendants(child, name)
    return found


def are_all_asleep(pids: list[int]) -> bool:
    """It looks twice, since one of them could wake another that has already been seen asleep."""

    def look() -> list[tuple[str | None, str | None]]:
        return [(status.get("State"), status.get("voluntary_ctxt_switches")) for status in map(status_of, pids)]

    first = look()
    return first == look() and all(state == "S (sleeping)" for state, _ in first)
