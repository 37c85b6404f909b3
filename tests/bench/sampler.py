"""Times commands in turns. It runs inside the throwaway host, so that entering the host is not timed.

Standard input is JSON: [rounds, [[command, input, expected status, untimed shell script to run first], ...]].
Standard output is JSON: for each command, a list of [seconds, peak KiB].
"""

import json
import os
import sys
import time


def sample(command: list[str], text: str, expected: int, prepare: str) -> tuple[float, int]:
    if prepare and os.system(prepare) != 0:
        sys.exit(f"failed: {prepare}")
    source = os.memfd_create("input")
    os.pwrite(source, text.encode(), 0)
    sink = os.open(os.devnull, os.O_WRONLY)
    actions = [(os.POSIX_SPAWN_DUP2, fd, target) for fd, target in ((source, 0), (sink, 1), (sink, 2))]
    start = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawnp(command[0], command, os.environ, file_actions=actions), 0)
    seconds = time.perf_counter() - start
    os.close(source)
    os.close(sink)
    if os.waitstatus_to_exitcode(status) != expected:
        sys.exit(f"status {os.waitstatus_to_exitcode(status)}: {command}")
    return seconds, usage.ru_maxrss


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
