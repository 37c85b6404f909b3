"""The rows for hosts with very many system accounts."""

from harness.host import Host
from harness.pam import CONTROL
from harness.unix import unix_hash

from .measure import PASSWORD, SETTING, Job, compare, in_turns, login, print_row, unix_login, verdict

LOGINS = 41
PROTECT = ["crooked-passwd", "--protect"]
# Imported records are notes, for which --check exits with 1.
READERS = (Job(["crooked-passwd", "--list"]), Job(["crooked-passwd", "--check"], status=1))


def with_accounts(count: int) -> str:
    """A script that puts the host back as it was, with that many accounts in front of alice and bob."""
    numbers = f"seq 100001 {100000 + count}"
    lines = {"passwd": "user&:x:&:100::/:/bin/sh", "shadow": f"user&:{unix_hash(PASSWORD, SETTING)}:20000:0:99999:7:::"}
    return "set -e; rm -rf /etc/crooked; cp -a /tmp/saved/* /etc;" + "".join(
        f"(grep -Ev '^(alice|bob):' /tmp/saved/{file}; {numbers} | sed 's|.*|{line}|';"
        f" grep -E '^(alice|bob):' /tmp/saved/{file}) > /etc/{file};"
        for file, line in lines.items()
    )


def large_host_logins(host: Host) -> None:
    host.sh(with_accounts(100_000))
    ours, theirs = in_turns(host, LOGINS, login("crooked", "alice"), unix_login(host))
    compare("A login among 100,000 system accounts", ours, "pam_unix", theirs, 1.0)
    stack = ["auth [success=1 default=ignore] pam_unix.so nullok", "auth requisite pam_deny.so", "auth required pam_permit.so"]
    host.service("with", f"auth {CONTROL} pam_crooked.so", *stack)
    host.service("without", *stack)
    ours, theirs = in_turns(host, LOGINS, login("with", "bob"), login("without", "bob"))
    compare("The same, not enrolled", ours, "the stack without our line", theirs, 1.15)
    jobs = (Job(["pamtester", service, "bob", "authenticate"], PASSWORD + "\n") for service in ("with", "without"))
    ours, theirs = in_turns(host, LOGINS, *jobs)
    compare("The same, through pamtester", ours, "the stack without our line", theirs, 1.15)


def use_names(copy: str) -> str:
    return f"cp /tmp/{copy}/passwd /tmp/{copy}/shadow /etc"


def renamed_accounts(host: Host) -> None:
    """Renames every hundredth of 10,000 accounts, as usermod -l would."""
    host.sh(with_accounts(10_000))
    host.run(*PROTECT).ok()
    host.sh("mkdir /tmp/same /tmp/renamed; cp /etc/passwd /etc/shadow /tmp/same; cp /etc/passwd /etc/shadow /tmp/renamed")
    host.sh(r"sed -Ei 's/^user([0-9]+00):/renamed\1:/' /tmp/renamed/*;" + use_names("renamed"))
    rows = [line.split()[:2] for line in host.run("crooked-passwd", "--list").ok().splitlines()]
    assert sum(name.startswith("renamed") and state == "enrolled" for name, state in rows) == 100
    for job in READERS:
        ours, theirs = in_turns(host, 41, *(job._replace(prepare=use_names(copy)) for copy in ("renamed", "same")))
        compare(f"`{job.command[1]}` of 10,000, 100 of them renamed", ours, "none renamed", theirs, 1.2)


def large_host_commands(host: Host) -> None:
    (small,) = in_turns(host, 3, Job(PROTECT, prepare=with_accounts(10_000)))
    print_row(
        "Peak memory of `--protect` of 10,000",
        f"{small.peak_mib:.1f} MiB",
        "",
        "",
        "",
        "< 100 MiB",
        verdict(small.peak_mib < 100),
    )
    small_readers = in_turns(host, 11, *READERS)

    (large,) = in_turns(host, 1, Job(PROTECT, prepare=with_accounts(100_000)))
    assert host.field("user200000").startswith("*crooked*")
    ratio = large.median / small.median
    print_row(
        "`--protect` of 100,000",
        f"{large.median:.3g} s, one run",
        "of 10,000",
        small,
        f"{ratio:.2f}×",
        "≤ 11.00×",
        verdict(ratio <= 11),
    )
    for job, ours, theirs in zip(READERS, in_turns(host, 5, *READERS), small_readers):
        compare(f"`{job.command[1]}` of 100,000", ours, "of 10,000", theirs, 11)


ROWS = (large_host_logins, renamed_accounts, large_host_commands)
