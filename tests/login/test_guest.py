"""The module as a guest in its host: it fails closed, leaks nothing and leaves no secret behind."""

import ctypes
import re
from pathlib import Path

import pytest
from harness.build import BUILD, LIBRARY, preload, run, start
from harness.faults import calls, injecting, tracing
from harness.pam import Pam, Transcript


@pytest.fixture
def permissive(store):
    """Whatever the module passes on gets in."""
    store.configure(control="[success=done user_unknown=ignore ignore=ignore default=bad]", after="auth required pam_permit.so\n")
    assert store.works("stranger", "wrong")
    return store


@pytest.mark.plain_build
def test_a_wrong_password_never_passes_whichever_allocation_fails(permissive):
    def login(failing):
        return permissive.pam("alice", "auth", ["wrong"], env=preload("failing_malloc", FAIL_ALLOCATION=failing))

    (count,) = login(0).of("allocations")
    results = {code for failing in range(1, int(count) + 1) for code in login(failing).results}
    assert Pam.SUCCESS not in results
    assert {Pam.AUTH_ERR, Pam.AUTHINFO_UNAVAIL} <= results


@pytest.mark.plain_build
@pytest.mark.parametrize("error", ["ENOMEM", "EACCES", "EINTR"])
def test_a_wrong_password_never_passes_whichever_system_call_fails(permissive, tmp_path, error):
    log = tmp_path / "trace"
    run(*tracing(log), *permissive.client("alice"), stdin="wrong\n")
    results = set()
    for call, nth, _ in calls(log.read_text()):
        if call not in ("execve", "exit_group"):
            results.update(
                Transcript(run(*injecting(log, call, nth, error), *permissive.client("alice"), stdin="wrong\n")).results
            )
    assert Pam.SUCCESS not in results
    assert {Pam.AUTH_ERR, Pam.AUTHINFO_UNAVAIL} <= results


@pytest.mark.threads
def test_threads_log_in_at_once_while_an_upgrade_is_due(store):
    store.make_upgrade_due()
    store.configure("method=sha512crypt cost=1000")
    assert store.pam("alice", "auth", answer="right horse", threads=8, repeat=5).results == [Pam.SUCCESS] * 40
    assert store.pam("alice", "auth", answer="wrong horse", threads=8, repeat=5).results == [Pam.AUTH_ERR] * 40


@pytest.mark.plain_build
def test_three_hundred_logins_leak_no_memory_or_descriptors(store):
    # Freed chunks in glibc's per-thread cache count as allocated.
    no_cache = {"GLIBC_TUNABLES": "glibc.malloc.tcache_count=0"}
    logins = store.pam("alice", "auth auth", ["wrong", "right horse"] * 300, env=no_cache, repeat=300, usage="yes")
    assert logins.results == [Pam.AUTH_ERR, Pam.SUCCESS] * 300
    usage = [tuple(map(int, line.split())) for line in logins.of("usage")]
    assert len({descriptors for descriptors, _ in usage}) == 1
    # The smallest chunk, lost once per login, would make 6,400 bytes.
    assert max(size for _, size in usage[-100:]) - max(size for _, size in usage[:100]) < 1024


@pytest.mark.plain_build
def test_a_login_starts_no_thread_prints_nothing_and_leaves_signals_alone(store, tmp_path):
    result = run(*tracing(tmp_path / "trace"), *store.client("alice"), stdin="right horse\n")
    names = {name for name, _, _ in calls((tmp_path / "trace").read_text())}
    assert "openat" in names
    assert not names & {"clone3", "fork", "vfork", "rt_sigaction", "alarm", "umask", "chdir"}
    # The one child borrows the caller's memory, is no thread, and has no exit signal.
    assert re.findall(r"flags=(CLONE_[\w|]+)", (tmp_path / "trace").read_text()) == ["CLONE_VM|CLONE_FILES|CLONE_CHILD_CLEARTID"]
    assert "SIGCHLD" not in (tmp_path / "trace").read_text()
    assert result.err == ""
    assert {kind for kind, _ in Transcript(result).events} <= {"prompt", "result", "log"}


def memory_of(pid):
    with open(f"/proc/{pid}/mem", "rb") as memory:
        for start_, end in re.findall(r"^(\w+)-(\w+) rw", Path(f"/proc/{pid}/maps").read_text(), re.M):
            memory.seek(int(start_, 16))
            yield memory.read(int(end, 16) - int(start_, 16))


def key_of(store, record, password):
    library, oracle, key = ctypes.CDLL(str(LIBRARY)), ctypes.c_void_p(), ctypes.create_string_buffer(32)
    r, message = (store.path / "randomness" / record["randomness"]).read_bytes(), bytes.fromhex(record["salt"]) + password
    assert library.crooked_load(r, ctypes.c_size_t(len(r)), None, None, ctypes.byref(oracle)) == 0
    assert library.crooked_hash(oracle, b"crooked/1/key", message, ctypes.c_size_t(len(message)), key) == 0
    library.crooked_free(oracle)
    return key.raw


@pytest.mark.plain_build
@pytest.mark.parametrize("situation", ["right", "wrong", "upgrade"])
def test_no_password_or_key_is_left_in_memory(store, situation):
    password = "Zq8 a secret that spans more than one block of H 4xK"
    store.set("bob", "another" if situation == "wrong" else password, "--method", "yescrypt")
    if situation == "upgrade":
        store.make_upgrade_due()
    records = [store.record("bob")]
    marker = "a string that is in memory for certain"
    with start(store.client("bob", pause="yes", ruser=marker)) as client:
        client.stdin.write(password + "\n")
        lines = list(iter(lambda: client.stdout.readline() or "paused\n", "paused\n"))
        assert lines[-1] == ("result 7\n" if situation == "wrong" else "result 0\n")
        memory = b"".join(memory_of(client.pid))
    assert marker.encode() in memory
    keys = [key_of(store, record, password.encode()) for record in records + [store.record("bob")]]
    for secret in [password.encode()] + keys + [key.hex().encode() for key in keys]:
        assert not any(secret[i : i + 12] in memory for i in range(len(secret) - 11)), secret


@pytest.mark.plain_build
def test_valgrind_finds_no_branch_on_a_secret_in_the_comparison():
    valgrind = ["valgrind", "-q", "--error-exitcode=42", BUILD / "tests/constant_time"]
    leaky = run(*valgrind, "leaky")
    assert leaky.status == 42
    assert "depends on uninitialised value" in leaky.err
    run(*valgrind).ok()
