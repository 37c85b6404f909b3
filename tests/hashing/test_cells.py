"""Cells as guests of the host program, and behind the C interface."""

import ctypes
import hashlib
import random
import re
import sys

import pytest
from harness.build import BUILD, LIBRARY, run
from harness.pam import Pam, Transcript


@pytest.fixture
def isolated(store):
    store.configure("isolation=required")
    return store


@pytest.mark.threads
@pytest.mark.parametrize("sigchld", ["ignore", "reap", "fatal"])
def test_hosts_that_ignore_reap_or_fear_their_childrens_exits_keep_working(isolated, sigchld):
    for password, code in (("right horse", Pam.SUCCESS), ("wrong", Pam.AUTH_ERR)):
        logins = isolated.pam("alice", "auth", answer=password, sigchld=sigchld, threads=4, repeat=3)
        assert logins.results == [code] * 12
        assert logins.of("children") == []


def test_the_host_that_fears_an_exit_does_die_of_an_ordinary_child(isolated):
    assert isolated.pam("alice", "auth", answer="right horse", sigchld="fatal", repeat=50, meanwhile="true").process.status == 3


@pytest.mark.plain_build
@pytest.mark.traces_worker
def test_cells_start_once_there_is_a_password_and_none_serves_two_calls(isolated, tmp_path):
    trace = ["strace", "-f", "-qq", "-s4096", "-o", tmp_path / "trace", "-e", "trace=execve,wait4,write"]
    run(*trace, *isolated.client("alice", "auth auth"), stdin="right horse\n" * 2).ok()
    pattern = r'write\(1, "(prompt|result)|execve\("[^"]*/(crookedd|crooked-cell)"|wait4.* = ([1-9])'
    events = [prompt or program or "reaped" for prompt, program, _ in re.findall(pattern, (tmp_path / "trace").read_text())]
    # The worker reaps three cells, the keeper reaps the worker, and the module reaps the keeper.
    assert events == ["prompt", "crookedd", *["crooked-cell"] * 3, *["reaped"] * 5, "result"] * 2


@pytest.mark.plain_build
def test_a_user_namespace_that_maps_only_root_has_cells(isolated):
    if run("unshare", "--map-root-user", "true").status:
        pytest.skip("the kernel refuses a user namespace")
    assert Transcript(run("unshare", "--map-root-user", *isolated.client("alice"), stdin="right horse\n")).result == Pam.SUCCESS


@pytest.mark.plain_build
def test_a_host_that_has_closed_its_standard_descriptors_has_cells(isolated):
    assert run("sh", "-c", '"$@" <&- 2>&-', "-", *isolated.client("alice", answer="right horse")).ok().endswith("result 0\n")


def test_the_cell_explains_itself_when_it_is_run_by_hand():
    result = run(BUILD / "libexec/crooked/crooked-cell")
    assert result.status == 2
    assert "crooked-cell(8)" in result.err


USE_THE_INTERFACE = """
import ctypes as c, os, sys
library, handle, r = c.CDLL(sys.argv[1]), c.c_void_p(), open(sys.argv[2], "rb").read()
more = [None, None] if sys.argv[4] == "crooked_load" else []
assert getattr(library, sys.argv[4])(r, c.c_size_t(len(r)), *more, c.byref(handle)) == 0
made = c.create_string_buffer(1024)
assert library.crooked_password_hash(handle, b"new", c.c_size_t(3), b"bcrypt", 4, made, c.c_size_t(1024)) == 0
for password, record in ((b"right horse", open(sys.argv[3], "rb").read()), (b"new", made), (b"old", made)):
    print(library.crooked_password_verify(handle, password, c.c_size_t(len(password)), record))
print(*(name for name in ("libcrypto.", "libcrypt.", "libnettle.") if name in open("/proc/self/maps").read()))
"""


@pytest.mark.plain_build
@pytest.mark.parametrize(
    "function, loaded, starts_children", [("crooked_load", "libcrypto. libcrypt.", False), ("crooked_isolate", "", True)]
)
def test_only_a_handle_that_opts_in_hashes_in_cells(store, tmp_path, function, loaded, starts_children):
    trace = ["strace", "-qq", "-o", tmp_path / "trace", "-e", "trace=%process"]
    files = [LIBRARY, store.path / "randomness" / store.current, store.file("alice")]
    assert run(*trace, sys.executable, "-IS", "-c", USE_THE_INTERFACE, *files, function).ok() == f"0\n0\n1\n{loaded}\n"
    assert ("clone" in (tmp_path / "trace").read_text()) == starts_children


@pytest.mark.plain_build
def test_an_isolated_handle_draws_its_own_r_and_refuses_a_short_one():
    library, handle = ctypes.CDLL(str(LIBRARY)), ctypes.c_void_p()
    library.crooked_id.restype = ctypes.c_char_p
    for randomness in (None, b"short"):
        assert library.crooked_isolate(randomness, ctypes.c_size_t(5), ctypes.byref(handle)) == 2
        assert not handle
    assert library.crooked_isolate(None, ctypes.c_size_t(0), ctypes.byref(handle)) == 0
    assert len(library.crooked_id(handle)) == 16
    library.crooked_free(handle)


def h_by_the_format(r, label, message):
    def slice_of(i, j, x):
        return hashlib.sha512(i.to_bytes(2, "big") + bytes([j]) + x).digest()

    def c(x):
        total = 0
        for i in range(1, 518):
            masked = (int.from_bytes(x, "big") ^ int.from_bytes(r[64 * i - 64 : 64 * i], "big")).to_bytes(64, "big")
            total ^= int.from_bytes(b"".join(slice_of(i, j, masked) for j in range(3)), "big")
        return slice_of(0, 0, total.to_bytes(192, "big"))

    chain = label.ljust(24, b"\0") + len(message).to_bytes(8, "big")
    for start in range(0, max(len(message), 1), 32):
        chain = c(chain + message[start : start + 32].ljust(32, b"\0"))[:32]
    return chain


@pytest.mark.plain_build
@pytest.mark.parametrize("function, more", [("crooked_load", [None, None]), ("crooked_isolate", [])])
def test_h_is_the_same_however_many_requests_a_message_takes(function, more):
    chance, library, handle = random.Random(1), ctypes.CDLL(str(LIBRARY)), ctypes.c_void_p()
    r, digest = chance.randbytes(517 * 64), ctypes.create_string_buffer(32)
    assert getattr(library, function)(r, ctypes.c_size_t(len(r)), *more, ctypes.byref(handle)) == 0
    # A request holds 544 bytes.
    for size in (0, 31, 32, 33, 64, 65, 543, 544, 545, 576, 577, 1088, 1089):
        message = chance.randbytes(size)
        assert library.crooked_hash(handle, b"label", message, ctypes.c_size_t(size), digest) == 0
        assert digest.raw == h_by_the_format(r, b"label", message), size
    library.crooked_free(handle)
