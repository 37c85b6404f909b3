"""./run bench [WORD]: the rows of docs/performance.md, or those whose function has WORD in its name."""

import sys

from harness.build import BUILD, run
from harness.host import Host, why_no_host
from harness.packages import released_for_timing
from harness.unix import unix_hash

from . import floods, large_hosts, logins, shadow_writes
from .measure import PASSWORD, SETTING, Job, Series, compare, in_turns, login, print_heading, print_row, verdict

LOGINS = 101


def add_accounts(count: int) -> str:
    """A script that puts the host back as it was, with that many more accounts."""
    numbers = f"seq 10001 {10000 + count}"
    return (
        "set -e; rm -rf /etc/crooked; cp -a /tmp/saved/* /etc;"
        f"{numbers} | sed 's|.*|user&:x:&:100::/:/bin/sh|' >> /etc/passwd;"
        f"{numbers} | sed 's|.*|user&:{unix_hash(PASSWORD, SETTING)}:20000:0:99999:7:::|' >> /etc/shadow"
    )


def protected_login(host: Host) -> None:
    host.sh("crooked-passwd --protect; mv /etc/crooked/protected /etc/crooked/.switch")
    switch = "cd /etc/crooked; rm -f protected"
    job = login("crooked", "alice")
    ours, theirs = in_turns(
        host,
        LOGINS,
        job._replace(prepare=f"{switch}; ln .switch protected"),
        job._replace(prepare=f"{switch}; ln -f .switch .spare"),
    )
    compare("A login on a protected host", ours, "on one that is not", theirs, 1.02)


def correction(_: Host) -> None:
    pairs = [line.split() for line in run(BUILD / "tests/correction_bench").ok().splitlines()]
    ours, theirs = (Series([float(pair[side]) for pair in pairs]) for side in (0, 1))
    compare("One evaluation of C₂", ours, "2,069 bare SHA-512 calls", theirs, 1.15)


def released_tool(host: Host, version: str) -> str:
    """Unpacks an earlier release, and returns the command that runs its tool."""
    host.run("dpkg", "-x", host.copy_in(released_for_timing(version)), "/opt/released").ok()
    (libdir,) = (path.parent.name for path in host.path("/opt/released/usr/lib").glob("*/libcrooked.so.1"))
    return f"env LD_LIBRARY_PATH=/opt/released/usr/lib/{libdir} /opt/released/usr/sbin/crooked-passwd"


def new_r(host: Host) -> None:
    """Nearly all of --init is the watchdog's test."""
    tools = ("env crooked-passwd", released_tool(host, "0.3.0"))
    ours, theirs = in_turns(
        host, 11, *(Job(f"{tool} --store /srv/new --init".split(), prepare="rm -rf /srv/new") for tool in tools)
    )
    compare("`--init`, with the test before a new R", ours, "version 0.3", theirs, 1.0)


def large_store(host: Host) -> None:
    for name, count in (("large", 100_000), ("small", 10)):
        host.run("crooked-passwd", "--store", f"/srv/{name}", "--stdin", "user0", stdin=PASSWORD).ok()
        host.service(name, f"auth required pam_crooked.so store=/srv/{name}")
        users = host.path(f"/srv/{name}/users")
        record = (users / "user0").read_bytes()
        for number in range(1, count):
            (users / f"user{number}").write_bytes(record)
    ours, theirs = in_turns(host, LOGINS, login("large", "user7"), login("small", "user7"))
    compare("A login among 100,000 records of a named store", ours, "among 10", theirs, 1.05)


def batch(host: Host) -> None:
    lines = "".join(f"user{10001 + number}:{PASSWORD}{number}\n" for number in range(200))
    jobs = [Job(command.split(), lines, 0, add_accounts(200)) for command in ("crooked-passwd --batch", "chpasswd -c YESCRYPT")]
    ours, theirs = in_turns(host, 3, *jobs)
    host.run("chpasswd", "-c", "YESCRYPT", stdin="bob:x\n").ok()
    assert host.field("bob").startswith(SETTING[:7])
    faster = theirs.median / ours.median
    print_row("`--batch` of 200", ours, "`chpasswd -c YESCRYPT`", theirs, f"{faster:.1f}× faster", "≥ 2×", verdict(faster >= 2))


def import_all(host: Host) -> None:
    old_import = released_tool(host, "0.1.0") + " --import --all"
    commands = ("crooked-passwd --import --all", old_import, "crooked-passwd --protect")
    ours, theirs, protect = in_turns(host, 3, *(Job(command.split(), "", 0, add_accounts(10_000)) for command in commands))
    compare("`--import --all` of 10,000", ours, "version 0.1, with no witness", theirs, 3)
    compare("`--protect` of 10,000", protect, "`--import --all`", ours, 1.2)


def refusals(host: Host) -> None:
    host.add_user("locked", PASSWORD)
    host.enroll("locked", PASSWORD)
    host.sh("usermod -L locked")
    logins.start_service(host)
    for name, way in (("the service", logins.with_service), ("the module's own worker", logins.without_service)):
        jobs = (login("crooked", user, password="wrong", status=1) for user in ("alice", "locked", "stranger"))
        wrong, locked, unknown = in_turns(host, LOGINS, *map(way, jobs))
        medians = [series.median for series in (wrong, locked, unknown)]
        gap = max(medians) / min(medians) - 1
        others = ("locked; unknown name", f"{locked}; {unknown}")
        print_row(f"A wrong password, through {name}", wrong, *others, f"within {gap:.1%}", "5%", verdict(gap <= 0.05))


def set_up(host: Host) -> None:
    host.install_deb().ok()
    host.install_test_programs()
    # libpam loads the modules of "other" for every service, which would charge both sides for both modules.
    host.service("other", "auth required pam_deny.so")
    host.service("crooked", "auth required pam_crooked.so nodelay isolation=required")
    host.service("once", f"auth required {host.copy_in(BUILD / 'tests/pam_crypt_once.so')} {unix_hash(PASSWORD, SETTING)}")
    host.sh("sed -i '/^ENCRYPT_METHOD\\|^YESCRYPT\\|^SHA_CRYPT/d' /etc/login.defs")
    for user in ("alice", "bob"):
        host.add_user(user, PASSWORD, SETTING)
    host.enroll("alice", PASSWORD)
    assert host.record("alice")["setting"].startswith(SETTING[:7])
    host.sh("mkdir /tmp/saved; cp -a /etc/crooked /etc/passwd /etc/shadow /tmp/saved")


def main() -> None:
    if reason := why_no_host():
        sys.exit(reason)
    word = sys.argv[1] if len(sys.argv) > 1 else ""
    own = (protected_login, correction, new_r, large_store, batch, import_all, refusals)
    every = (*logins.ROWS, *floods.ROWS, *own, *shadow_writes.ROWS, *large_hosts.ROWS)
    rows = [row for row in every if word in row.__name__]
    if not rows:
        sys.exit("The rows are: " + ", ".join(row.__name__ for row in every))
    print_heading()
    for row in rows:
        with Host() as host:
            set_up(host)
            row(host)


main()
