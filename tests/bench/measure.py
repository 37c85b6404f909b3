"""Samples, and how they are shown."""

import json
import statistics
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from harness.host import Host

PASSWORD = "gW7#rq9-Lz2v"
SETTING = "$y$j9T$SqL0jTKyCXPRkO0M5mEBb/"  # libxcrypt's default cost, on both sides


class Job(NamedTuple):
    command: list[str]
    text: str = ""
    status: int = 0
    prepare: str = ""
    weigh: bool = False
    copies: int = 1  # they run at once, and the sample ends with the last
    times_itself: bool = False  # the command prints the seconds that count


def login(service: str, user: str, *settings: str, password: str = PASSWORD, status: int = 0) -> Job:
    return Job(["/opt/test/pam_client", *settings, f"answer={password}", service, user, "auth"], "", status)


def unix_login(host: Host) -> Job:
    """Adds a service with pam_unix alone. Only the rows that need it have it, since --protect refuses such a host."""
    host.service("unix", "auth required pam_unix.so nodelay")
    return login("unix", "bob")


@dataclass
class Series:
    seconds: list[float]
    peak_mib: float = 0

    @property
    def median(self) -> float:
        return statistics.median(self.seconds)

    def __str__(self) -> str:
        first, _, third = statistics.quantiles(self.seconds, method="inclusive")
        scale, unit = (1, "s") if self.median >= 1 else (1000, "ms")
        return f"{self.median * scale:.3g} {unit} ± {(third - first) / 2 / self.median:.0%}"


def in_turns(host: Host, rounds: int, *jobs: Job) -> list[Series]:
    sampler = host.copy_in(Path(__file__).with_name("sampler.py"))
    samples = json.loads(host.run("/usr/bin/python3", "-IS", sampler, stdin=json.dumps([rounds, jobs])).ok())
    return [Series([s for s, _ in series], max(kib for _, kib in series) / 1024) for series in samples]


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_heading() -> None:
    print_row("Work", "crooked", "Beside", "Its figure", "Result", "Target", "Met")
    print("|---" * 7 + "|")


def verdict(met: bool) -> str:
    return "yes" if met else "**no**"


def compare(work: str, ours: Series, beside: str, theirs: Series, limit: float | None) -> None:
    ratio = ours.median / theirs.median
    target = ("none", "") if limit is None else (f"≤ {limit:.2f}×", verdict(ratio <= limit))
    print_row(work, ours, beside, theirs, f"{ratio:.2f}×", *target)
