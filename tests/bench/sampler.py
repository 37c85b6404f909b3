"""Times commands in turns. It runs inside the throwaway host, so that entering the host is not timed.

Standard input is JSON: [rounds, [[command, input, expected status, untimed shell script to run first, weigh], ...]].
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


def sample(command: list[str], text: str, expected: int, prepare: str, weigh: bool) -> tuple[float, int]:
    if prepare and os.system(prepare) != 0:
        sys.exit(f"failed: {prepare}")
    source = os.memfd_create("input")
    os.pwrite(source, text.encode(), 0)
    sink = os.open(os.devnull, os.O_WRONLY)
    actions = [(os.POSIX_SPAWN_DUP2, fd, target) for fd, target in ((source, 0), (sink, 1), (sink, 2))]
    start = time.perf_counter()
    pid = os.posix_spawnp(command[0], command, os.environ, file_actions=actions)
    pss = peak_pss(pid) if weigh else 0
    _, status, usage = os.wait4(pid, 0)
    seconds = time.perf_counter() - start
    os.close(source)
    os.close(sink)
    if os.waitstatus_to_exitcode(status) != expected:
        sys.exit(f"status {os.waitstatus_to_exitcode(status)}: {command}")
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
