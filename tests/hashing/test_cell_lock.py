"""What a library can do in its cell, and what a cell can do to its caller."""

import ctypes
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from harness import subverted
from harness.build import CHEAP, start
from harness.pam import Pam

pytestmark = pytest.mark.plain_build

FORBIDDEN = """create create-read-only write truncate unlink rename mkdir read-shadow read-the-store read-the-environment
    write-to-stderr socket fork exec signal ptrace read-a-process become-root become-dumpable ioctl""".split()


@pytest.fixture
def cheap(host):
    host.enroll("alice", "right horse", *CHEAP)
    host.service("other", "auth required pam_deny.so")  # or pam_unix would load libcrypt into the client
    for isolation in ("auto", "required", "off"):
        host.service(isolation, f"auth required pam_crooked.so isolation={isolation} method=sha512crypt cost=1000")
    return host


def login(host, isolation, password="right horse", **settings):
    return host.pam("alice", "auth", [password], isolation, **settings)


def cells(host):
    """Zombies too."""
    return [path.parent for path in host.path("/proc").glob("[0-9]*/comm") if path.read_text() == "crooked-cell\n"]


@pytest.mark.parametrize(
    "library, moment", [("libcrypto", "constructor"), ("libnettle", "hash"), ("libcrypt", "constructor"), ("libcrypt", "hash")]
)
def test_a_forbidden_act_works_in_the_process_and_not_in_a_cell(cheap, library, moment):
    """A library whose act has worked hashes wrongly, so the right password shows whether it did."""

    def works(act, isolation, **settings):
        subverted.replace(cheap, **{library: f"{moment}={act} loot=/tmp/loot"})
        cheap.sh("rm -rf /tmp/loot; mkdir -m 777 /tmp/loot; echo data > /tmp/loot/victim; chmod 666 /tmp/loot/victim")
        return login(cheap, isolation, **settings).result != Pam.SUCCESS

    has_landlock = ctypes.CDLL(None).syscall(444, 0, 0, 1) > 0  # landlock_create_ruleset gives the version
    alice = cheap.uid("alice")
    assert works("harmless", "required")
    assert works("harmless", "required", uid=alice)
    assert works("read-a-public-file", "required") != has_landlock
    for act in FORBIDDEN:
        assert works(act, "off"), act
        assert not works(act, "required"), act
        assert not works(act, "required", uid=alice), act
        assert cheap.sh("cd /tmp/loot; ls; cat victim") == "victim\ndata\n", act


@pytest.mark.parametrize("caller", ["root", "su", "helper", "root with another effective uid", "no user of its own"])
def test_a_cell_seen_from_outside_has_nothing_and_dies_with_its_caller(cheap, caller):
    subverted.replace(cheap, libcrypto="hash=stall")
    cheap.copy_to_named_store("alice")
    cheap.sh("chmod -R a+rX /srv/mail")
    cheap.service("mail", "auth required pam_crooked.so store=/srv/mail")
    if caller == "no user of its own":
        cheap.sh("userdel _crooked")
    client = ["/opt/test/pam_client", "answer=x", "required", "alice", "auth"]
    command, user = {
        "root": (["setpriv", "--groups", "shadow", "--inh-caps", "+chown", *client], "_crooked"),
        "su": (["setpriv", "--ruid", "bob", "--rgid", "bob", "--groups", "users", *client], "_crooked"),
        "helper": (["setpriv", "--reuid", "alice", "--regid", "alice", "--clear-groups", *client], "alice"),
        "root with another effective uid": (["setpriv", "--euid", "bob", *client[:2], "mail", *client[3:]], "_crooked"),
        "no user of its own": (client, "nobody"),
    }[caller]
    uid, gid = cheap.sh(f"id -u {user}; id -g {user}").split()

    def wait_until(holds):
        deadline = time.monotonic() + 60
        while True:
            try:
                if holds():
                    return
            except (FileNotFoundError, ProcessLookupError):
                pass  # a process ended while it was looked at
            assert time.monotonic() < deadline
            time.sleep(0.02)

    def status(process):
        return {
            key: value.split()
            for key, _, value in (line.partition(":") for line in (process / "status").read_text().splitlines())
        }

    # The shell stays, since nsenter stops for good when its own child is stopped.
    with start([*cheap.enter, "sh", "-c", '"$@" 7</etc/shadow; exit', "-", *command]):
        wait_until(
            lambda: sum(any(name in (cell / "maps").read_text() for name in ("libcrypt", "libnettle")) for cell in cells(cheap))
            == 3
        )
        for cell in cells(cheap):
            wait_until(lambda: [fd.name for fd in (cell / "fd").iterdir()] == ["0"])
            seen = status(cell)
            assert (seen["Uid"], seen["Gid"], seen["Groups"]) == ([uid] * 4, [gid] * 4, [])
            assert {seen[key][0] for key in ("CapInh", "CapPrm", "CapEff", "CapAmb")} == {"0" * 16}
            assert (seen["NoNewPrivs"], seen["Seccomp"], seen["NSsid"][-1]) == (["1"], ["2"], cell.name)
            assert (cell / "environ").read_bytes() == b""
            assert (cell / "mem").stat().st_uid == 0  # it is not dumpable
        (worker,) = {status(cell)["PPid"][0] for cell in cells(cheap)}
        (keeper,) = status(cheap.path("/proc") / worker)["PPid"]
        assert not any(name in cheap.path(f"/proc/{keeper}/maps").read_text() for name in ("libcrypto", "libnettle"))
        # Under su both die at once, as in kill -9 -PGID. The keeper goes first, or it could reap the worker and end by itself.
        victims = f"{keeper} {worker}" if caller == "su" else keeper
        cheap.sh(f"kill -STOP {victims}; kill -9 {victims}")
        # The host's first process reaps no orphans.
        wait_until(lambda: all(status(cell)["State"][0] == "Z" for cell in cells(cheap)))


@pytest.mark.parametrize("library", ["libcrypto", "libnettle", "libcrypt"])
def test_a_cell_that_dies_floods_or_sends_a_wrong_size_lets_nobody_in_and_causes_no_fall_back(cheap, library):
    for moment in ("constructor", "hash"):
        for act in ("die", "flood", "short", "long", "feign-policy"):
            subverted.replace(cheap, **{library: f"{moment}={act}"})
            for settings in ({}, {"uid": cheap.uid("alice")}):
                result = login(cheap, "auto", **settings)
                assert result.result == Pam.AUTHINFO_UNAVAIL, (moment, act)
                assert "without isolation" not in result.log, (moment, act)
            assert cells(cheap) == []


def test_a_cell_that_stalls_is_killed_at_the_deadline_even_by_a_root_without_cap_kill(cheap):
    subverted.replace(cheap, libnettle="constructor=stall")
    client = ["/opt/test/pam_client", "answer=right horse", "auto", "alice", "auth"]
    with ThreadPoolExecutor() as pool:
        for result in pool.map(lambda first: cheap.run(*first, *client), [[], ["setpriv", "--bounding-set", "-kill"]]):
            assert "died or stalled" in result.out
            assert result.out.endswith(f"result {Pam.AUTHINFO_UNAVAIL:d}\n")
    assert cells(cheap) == []
