"""Makes one system call fail, or kills a program at it.

A sweep traces one run to list the calls, and then repeats the run once for each call. After `tracing`, the calls are
those of the command's first thread. After `tracing_all`, they are those of every process that it starts, such as cells.
"""

import errno
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from .build import INJECT, Word

# LeakSanitizer cannot run in a traced process.
TRACED = {"ASAN_OPTIONS": "detect_leaks=0:exitcode=99"}

_CHANGES = re.compile(
    r"(rename|unlink|link|mkdir|fchown|fchmod|fsetxattr|fsync|flock)\w*\(|openat\(.*O_CREAT|write\((?![12]<)\d+</"
)
_ENTRY = re.compile(r"(?P<pid>\d+) +\[ *(?P<number>\d+)\] (?P<line>.*)")
_COMMAND_LINE = re.compile(r'execve(?:at)?\(.*?\["(?:[^"]*/)?([^"]*)"(?:, "([^"]*)")?')


@dataclass(frozen=True)
class Place:
    """One call of a run. A program is known by its name and first argument, which tell the three cells apart."""

    program: str
    argument: str
    number: int  # of the system call
    nth: int  # among this program's calls with that number


Call = tuple[str, int | Place, str]


def tracing(log: Word) -> list[Word]:
    return ["strace", "-qq", "-y", "-o", log]


def tracing_all(log: Word) -> list[Word]:
    return [*tracing(log), "--follow-forks", "--syscall-number", "--string-limit=256", "--signal=none"]


def calls(trace: str) -> Iterator[Call]:
    """Each call's name, what `injecting` needs to find it again, and its line."""
    return _calls_of_all(trace) if _ENTRY.match(trace) else _calls_of_one(trace)


def _calls_of_one(trace: str) -> Iterator[Call]:
    seen: Counter[str] = Counter()
    for line in trace.splitlines():
        name, bracket, _ = line.partition("(")
        if bracket and name.isidentifier():
            seen[name] += 1
            yield name, seen[name], line


def _entries(trace: str) -> list[tuple[str, int, str]]:
    """Each call's process, number and line. strace splits a line when another process makes a call meanwhile."""
    entries: list[tuple[str, int, str]] = []
    latest: dict[str, int] = {}
    for entry in filter(None, map(_ENTRY.match, trace.splitlines())):
        pid, line = entry["pid"], entry["line"]
        if line.startswith("<... "):
            _, number, start = entries[latest[pid]]
            entries[latest[pid]] = pid, number, start.removesuffix("<unfinished ...>") + line.partition("resumed>")[2]
        elif line.partition("(")[0].isidentifier():
            latest[pid] = len(entries)
            entries.append((pid, int(entry["number"]), line))
    return entries


def _calls_of_all(trace: str) -> Iterator[Call]:
    programs: dict[str, tuple[str, str]] = {}
    seen: Counter[tuple[str, str, int]] = Counter()
    for pid, number, line in _entries(trace):
        name, result = line.partition("(")[0], line.rpartition(" = ")[2]
        if pid in programs:  # all but the execve that starts the command
            kind = (*programs[pid], number)
            seen[kind] += 1
            yield name, Place(*kind, seen[kind]), line
        if name in ("clone", "clone3", "fork", "vfork") and result.isdigit():
            programs[result] = programs[pid]
        elif result == "0" and (command := _COMMAND_LINE.match(line)):
            programs[pid] = command[1], command[2] or ""


def changing(trace: str) -> Iterable[Call]:
    return [call for call in calls(trace) if _CHANGES.match(call[2])]


def injecting(log: Word, name: str, place: int | Place, fault: str) -> list[Word]:
    """`fault` is the name of an error, or KILL, which ends the command together with the process that made the call."""
    if isinstance(place, Place):
        code = 0 if fault == "KILL" else getattr(errno, fault)
        return [INJECT, log, place.program, place.argument, *map(str, (place.number, place.nth, code))]
    how = "signal=KILL" if fault == "KILL" else f"error={fault}"
    return ["strace", "-qq", "-o", log, "-e", f"trace={name}", "-e", f"inject={name}:{how}:when={place}"]
