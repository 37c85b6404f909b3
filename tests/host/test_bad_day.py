"""Load, full disks and failing system calls on a whole host."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from harness.faults import calls, injecting, tracing_all
from harness.pam import Pam, Transcript

pytestmark = pytest.mark.plain_build
ROUNDS = 12


def test_logins_changes_rotations_and_usermod_at_once_lose_nothing(host):
    host.sh("printf 'ENCRYPT_METHOD YESCRYPT\\nYESCRYPT_COST_FACTOR 1\\n' >> /etc/login.defs")
    for name in ("by-module", "by-tool", "aged", "toggled"):
        host.add_user(name, "unix")
        host.enroll(name, "password 0")
    host.add_user("kept", "unix")
    host.enroll("kept", "right horse", "--keep-unix")
    alice = host.uid("alice")

    def log_in(user, password, **caller):
        return lambda _: host.pam(user, "auth", answer=password, repeat=6, **caller).results == [0] * 6

    def change_by_module(n):
        # Logins with the old password, and the upgrades that they start, race with the change.
        with ThreadPoolExecutor() as racing:
            racing.submit(host.pam, "by-module", "auth", answer=f"password {n - 1}", repeat=3)
            changed = host.pam("by-module", "change", [f"password {n}"] * 2).result == 0
        return changed and host.works("by-module", f"password {n}")

    def change_by_tool(n):
        return host.enroll("by-tool", f"password {n}") and host.works("by-tool", f"password {n}")

    def succeeds(script):
        return lambda n: host.run("sh", "-ec", script.format(n=n)).ok() is not None

    jobs = [
        log_in("alice", "right horse"),
        log_in("alice", "right horse", uid=alice),
        log_in("kept", "right horse"),
        log_in("aged", "password 0"),
        log_in("bob", "old bob"),
        change_by_module,
        change_by_tool,
        succeeds("crooked-passwd --rotate"),
        succeeds("usermod -f {n} aged; useradd new{n}; echo x | crooked-passwd --stdin new{n}"),
        succeeds("usermod -L toggled; usermod -e {n} toggled; crooked-passwd -u toggled"),
    ]
    with ThreadPoolExecutor(len(jobs)) as pool:
        outcomes = list(pool.map(lambda job: all(job(n) for n in range(1, ROUNDS + 1)), jobs))
    assert outcomes == [True] * len(jobs)

    assert host.sh("getent shadow aged | cut -d: -f7; getent shadow toggled | cut -d: -f8").split() == [str(ROUNDS)] * 2
    assert host.works("by-module", f"password {ROUNDS}") and host.works("by-tool", f"password {ROUNDS}")
    assert host.works("toggled", "password 0") and all(host.works(f"new{n}", "x") for n in range(1, ROUNDS + 1))


@pytest.mark.parametrize("spoil", ["mount -o remount,ro /etc", "! cat /dev/zero > /etc/filler"])
def test_a_login_with_an_upgrade_due_works_when_etc_is_read_only_or_full(host, spoil):
    host.sh("crooked-passwd --rotate; mount -t tmpfs -o size=$(($(du -sm /etc | cut -f1) + 8))m,mode=755 none /mnt")
    host.sh(f"cp -a /etc/. /mnt; mount --move /mnt /etc; {spoil}")
    field = host.field("alice")
    assert host.works("alice", "right horse") and not host.works("alice", "wrong")
    assert host.pam("alice", "change", ["new horse"] * 2).result != Pam.SUCCESS
    assert host.works("alice", "right horse") and host.field("alice") == field


@pytest.mark.parametrize("caller", ["root", "bob"])
def test_no_failing_system_call_lets_a_kept_hash_in(host, caller):
    host.enroll("bob", "right horse", "--keep-unix", "--cost", "1")
    # Without module_unknown=ignore, which gives the account to pam_unix if loading the module is what fails.
    host.service("strict", "auth [success=done user_unknown=ignore default=bad] pam_crooked.so", "auth required pam_permit.so")
    client = ["/opt/test/pam_client", *([f"uid={host.uid('bob')}"] if caller == "bob" else []), "strict", "bob", "auth"]
    host.run(*tracing_all("/tmp/trace"), *client, stdin="old bob\n")
    traced = list(calls(host.path("/tmp/trace").read_text()))
    first = next(i for i, (_, _, line) in enumerate(traced) if "/etc/passwd" in line)
    results = set()
    for call, place, _ in traced[first:]:
        # test_child_faults.py sweeps the cells, which costs less without a host. The number of futex calls varies from
        # run to run, so a fault that is meant for a wait could strike a wake-up, which the kernel never fails.
        if place.program != "crooked-cell" and call not in ("exit", "exit_group", "futex"):
            results.update(Transcript(host.run(*injecting("/tmp/trace", call, place, "EIO"), *client, stdin="old bob\n")).results)
    assert Pam.SUCCESS not in results and {Pam.AUTH_ERR, Pam.AUTHINFO_UNAVAIL} <= results
