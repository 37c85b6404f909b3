"""The rows for the writes that put records into shadow: --protect, and the one login that renews a record."""

import tempfile
from contextlib import ExitStack
from pathlib import Path

from harness.build import BUILD
from harness.host import Host
from harness.packages import released_for_timing

from .large_hosts import PROTECT, with_accounts
from .measure import PASSWORD, SETTING, Job, Series, compare, in_turns, login, print_row, verdict


def _host_with_0_3(stack: ExitStack) -> Host:
    host = stack.enter_context(Host())
    host.run("dpkg", "-i", host.copy_in(released_for_timing("0.3.0"))).ok()
    host.service("other", "auth required pam_deny.so")
    host.sh("sed -i '/^ENCRYPT_METHOD\\|^YESCRYPT\\|^SHA_CRYPT/d' /etc/login.defs")
    for user in ("alice", "bob"):
        host.add_user(user, PASSWORD, SETTING)
    host.enroll("alice", PASSWORD)
    host.sh("mkdir /tmp/saved; cp -a /etc/crooked /etc/passwd /etc/shadow /tmp/saved")
    return host


def protect_beside_0_3(host: Host) -> None:
    """Each release runs on a host of its own, and the two take turns."""
    with ExitStack() as stack:
        disk = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=BUILD)))
        hosts = (host, _host_with_0_3(stack))
        job = Job(PROTECT, prepare=with_accounts(10_000) + "sync -f /etc")
        for place in ("", ", with /etc on a disk"):
            for number, each in enumerate(hosts if place else ()):
                each.mount(disk / str(number), "/mnt")
                each.sh("cp -a /etc /mnt; mount --bind /mnt/etc /etc")
            samples = [[in_turns(each, 1, job)[0].median for each in hosts] for _ in range(3)]
            ours, theirs = (Series(list(side)) for side in zip(*samples))
            compare(f"`--protect` of 10,000{place}", ours, "version 0.3", theirs, 1.0)


def login_that_writes(host: Host) -> None:
    """Every account has a field as long as alice's. Her login finishes an import, so it rewrites shadow- too."""
    host.sh("crooked-passwd --protect; cp -a /etc/crooked /etc/shadow /tmp/saved")
    host.sh(with_accounts(100_000))
    host.run("sed", "-Ei", rf"/^user/s|:[^:]*|:{host.field('bob')}|", "/etc/shadow").ok()
    host.sh("cp /etc/shadow /tmp/imported")
    again = "cp /tmp/imported /etc/shadow; cp /tmp/imported /etc/shadow-"
    jobs = (login("crooked", "bob"), login("crooked", "alice"), Job(["chage", "-W", "9", "bob"]))
    writing, plain, chage = in_turns(host, 11, *(job._replace(prepare=again) for job in jobs))
    host.sh(again)
    host.run(*jobs[0].command).ok()
    assert "imported" not in host.record("bob")
    ratio = writing.median / (plain.median + chage.median)
    beside = ("a login; `chage`", f"{plain}; {chage}")
    print_row(
        "The login that rewrites shadow, among 100,000",
        writing,
        *beside,
        f"{ratio:.2f}× their sum",
        "≤ 1.00×",
        verdict(ratio <= 1),
    )


ROWS = (protect_beside_0_3, login_that_writes)
