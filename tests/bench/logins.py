"""The rows for single logins, by each of the module's ways, and for a crowd of them."""

import re
import time

from harness.build import BUILD
from harness.host import Host
from harness.pam import CONTROL

from .measure import PASSWORD, Job, compare, in_turns, login, print_row, unix_login, verdict

LOGINS = 101
CROWD = 64
ONCE = "a module that calls `crypt` once"
# Logins come one at a time, so the service has time to get its next worker ready.
PAUSE = "sleep 0.1"


def start_service(host: Host) -> None:
    host.sh("setsid /usr/libexec/crooked/crookedd </dev/null >/dev/null 2>&1 & echo $! >/run/service.pid")
    host.sh("until [ -S /run/crooked/socket-0 ]; do sleep 0.01; done")


def with_service(job: Job) -> Job:
    return job._replace(prepare=f"[ -e /run/crooked ] || mv /run/hidden /run/crooked; {PAUSE}")


def without_service(job: Job) -> Job:
    return job._replace(prepare=f"[ -e /run/hidden ] || mv /run/crooked /run/hidden; {PAUSE}")


def login_by_each_way(host: Host) -> None:
    start_service(host)
    root, locker = login("crooked", "alice"), login("crooked", "alice", f"uid={host.uid('alice')}")
    others = (root, locker, login("once", "bob"), unix_login(host))
    jobs = (with_service(root), with_service(locker), *map(without_service, others))
    service, unlock, worker, helper, once, unix = in_turns(host, LOGINS, *jobs)
    compare("A login through the service", service, ONCE, once, 0.85)
    compare("The same login", service, "pam_unix", unix, None)
    compare("An unlock through the service", unlock, ONCE, once, 0.90)
    compare("A login through the module's own worker", worker, ONCE, once, 1.15)
    compare("An unlock through the set-id helper", helper, ONCE, once, None)


def login_after_idle(host: Host) -> None:
    start_service(host)
    restart = f"pkill -P $(cat /run/service.pid); {PAUSE}"  # root's listener ends, as it does after an idle minute
    ours, once = in_turns(
        host, 41, login("crooked", "alice")._replace(prepare=restart), login("once", "bob")._replace(prepare=PAUSE)
    )
    compare("The first login after the service has been idle", ours, ONCE, once, None)


def login_with_large_heap(host: Host) -> None:
    start_service(host)
    program = host.copy_in(BUILD / "tests/timed_login")
    ways = (
        ("the service", with_service, 0),
        ("its own worker", without_service, 0),
        ("the helper", without_service, host.uid("alice")),
    )
    for name, way, uid in ways:
        jobs = (Job([program, mib, str(uid), "crooked", "alice", PASSWORD], times_itself=True) for mib in ("1024", "0"))
        large, small = in_turns(host, 15, *map(way, jobs))
        compare(f"A caller with 1 GiB of heap, through {name}", large, "a small caller", small, 1.25)


def login_not_enrolled(host: Host) -> None:
    start_service(host)
    stack = ["auth [success=1 default=ignore] pam_unix.so nullok", "auth requisite pam_deny.so", "auth required pam_permit.so"]
    host.service("with", f"auth {CONTROL} pam_crooked.so", *stack)
    host.service("without", *stack)
    ours = login("with", "bob")
    served, alone, theirs = in_turns(
        host, LOGINS, with_service(ours), without_service(ours), with_service(login("without", "bob"))
    )
    compare("An account that is not enrolled, with the service", served, "the stack without our line", theirs, 1.05)
    compare("The same, without the service", alone, "the stack without our line", theirs, None)


def login_in_a_crowd(host: Host) -> None:
    """The sampler stops if any login is refused."""
    start_service(host)
    ours, unix = (job._replace(copies=CROWD) for job in (login("crooked", "alice"), unix_login(host)))
    served, alone, theirs = in_turns(host, 21, with_service(ours), without_service(ours), with_service(unix))
    for name, series in (("through the service", served), ("through their own workers", alone)):
        faster = theirs.median / series.median
        rates = (f"{CROWD / side.median:.0f} a second" for side in (series, theirs))
        print_row(
            f"{CROWD} logins at once, {name}",
            next(rates),
            "pam_unix",
            next(rates),
            f"{faster:.2f}×",
            "≥ 1.6×",
            verdict(faster >= 1.6),
        )


def login_sizes(host: Host) -> None:
    ours, unix = in_turns(host, 21, *(job._replace(weigh=True) for job in (login("crooked", "alice"), unix_login(host))))
    more = ours.peak_mib - unix.peak_mib
    sizes = [f"{ours.peak_mib:.1f} MiB", "pam_unix", f"{unix.peak_mib:.1f} MiB"]
    print_row("Peak memory of a login through its own worker", *sizes, f"{more:+.1f} MiB", "≤ +12 MiB", verdict(more <= 12))

    start_service(host)
    in_turns(host, 1, login("crooked", "alice"))  # this starts root's listener
    time.sleep(0.5)
    while len(processes := host.run("pgrep", "-x", "crookedd|crooked-cell").out.split()) != 6:
        time.sleep(0.1)
    time.sleep(0.5)
    kib = sum(int(re.findall(r"^Pss: +(\d+)", host.path(f"/proc/{pid}/smaps_rollup").read_text(), re.M)[0]) for pid in processes)
    print_row("Memory of the waiting service", f"{kib / 1024:.1f} MiB", "", "", "", "≤ 12 MiB", verdict(kib <= 12 * 1024))

    module, peer = (int(host.sh(f"size /lib/*/security/{name}.so").split()[6]) / 1000 for name in ("pam_crooked", "pam_unix"))
    print_row(
        "Our code in the caller (text size)",
        f"{module:.0f} KB",
        "pam_unix",
        f"{peer:.0f} KB",
        f"{module / peer:.2f}×",
        "≤ 100 KB",
        verdict(module <= 100),
    )


ROWS = (
    login_by_each_way,
    login_after_idle,
    login_with_large_heap,
    login_not_enrolled,
    login_in_a_crowd,
    login_sizes,
)
