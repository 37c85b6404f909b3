"""Makes a program's system calls fail, or kills it at one, with strace."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from .build import Word

# LeakSanitizer cannot run in a traced process.
TRACED = {"ASAN_OPTIONS": "detect_leaks=0:exitcode=99"}

_CHANGES = re.compile(
    r"(rename|unlink|link|mkdir|fchown|fchmod|fsetxattr|fsync|flock)\w*\(|openat\(.*O_CREAT|write\((?![12]<)\d+</"
)


def tracing(log: Word) -> list[Word]:
    return ["strace", "-qq", "-y", "-o", log]


def calls(trace: str) -> Iterator[tuple[str, int, str]]:
    """Each call as strace's injection names it: its name, which one of that name it is, and its line."""
    seen: Counter[str] = Counter()
    for line in trace.splitlines():
        name, bracket, _ = line.partition("(")
        if bracket and name.isidentifier():
            seen[name] += 1
            yield name, seen[name], line


def changing(trace: str) -> Iterable[tuple[str, int, str]]:
    return [call for call in calls(trace) if _CHANGES.match(call[2])]


def injecting(log: Word, name: str, nth: int, fault: str) -> list[Word]:
    """`fault` is KILL or the name of an error."""
    how = "signal=KILL" if fault == "KILL" else f"error={fault}"
    return ["strace", "-qq", "-o", log, "-e", f"trace={name}", "-e", f"inject={name}:{how}:when={nth}"]
