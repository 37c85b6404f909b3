"""Times commands in turns. It runs inside the throwaway host, so that entering the host is not timed.

Standard input is JSON: [rounds, [job, ...]], where a job is the fields of Job in measure.py.
Standard output is JSON: for each command, a list of [seconds, peak KiB]. The peak is the largest process's resident
size; or with `weigh`, which spoils the time, the largest sum of PSS seen over all of the command's processes.
"""

import contextlib
import json
import os
import sys
import time


def peak_pss(first: int) -> int:
    """Until the process has ended. Ids only grow on this host, so its descendants are the later ones."""
    peak = 0
    while not os.waitid(os.P_PID, first, os.WEXITED | os.WNOHANG | os.WNOWAIT):
        total = 0
        for pid in (name for name in os.listdir("/proc") if name.isdigit() and int(name) >= first):
            with contextlib.suppress(OSError), open(f"/proc/{pid}/smaps_rollup") as sizes:
                total += sum(int(line.split()[1]) for line in sizes if line.startswith("Pss:"))
        peak = max(peak, total)
    return peak


def sample(
    command: list[str], text: str, expected: int, prepare: str, weigh: bool, copies: int, times_itself: bool
) -> tuple[float, int]:
    if prepare and os.system(prepare) != 0:
        sys.exit(f"failed: {prepare}")
    source, sink = os.memfd_create("input"), os.memfd_create("output")
    os.pwrite(source, text.encode(), 0)
    actions = [(os.POSIX_SPAWN_DUP2, fd, target) for fd, target in ((source, 0), (sink, 1), (sink, 2))]
    start = time.perf_counter()
    pids = [os.posix_spawnp(command[0], command, os.environ, file_actions=actions) for _ in range(copies)]
    pss = peak_pss(pids[0]) if weigh else 0
    for pid in pids:
        _, status, usage = os.wait4(pid, 0)
        if os.waitstatus_to_exitcode(status) != expected:
            sys.exit(f"status {os.waitstatus_to_exitcode(status)}: {command}: {os.pread(sink, 2000, 0)!r}")
    seconds = float(os.pread(sink, 100, 0)) if times_itself else time.perf_counter() - start
    os.close(source)
    os.close(sink)
    return seconds, pss or usage.ru_maxrss


def main() -> None:
    rounds, jobs = json.load(sys.stdin)
    samples: list[list[tuple[float, int]]] = [[] for _ in jobs]
    for number in range(rounds):
        # Each goes first in its turn.
        for index in ((number + offset) % len(jobs) for offset in range(len(jobs))):
            samples[index].append(sample(*jobs[index]))
    json.dump(samples, sys.stdout)


if __name__ == "__main__":
    main()
