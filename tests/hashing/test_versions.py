"""The two versions of the corrected hash, in named stores, behind the C interface and in a cell."""

import ctypes
import hashlib
import random
import re
import socket
import struct
import subprocess
import time
from pathlib import Path

import pytest
from harness.build import BUILD, LIBRARY
from harness.model import R_SIZE, SETTING, Model, first_value
from harness.outer_attacks import ATTACKS, PASSWORD, RESTARTS, prepared
from harness.pam import Pam
from harness.stores import contents
from harness.subverted import ORIGINALS, in_process
from harness.unix import unix_hash

SALT = bytes(range(32))


def model_of(store, version):
    return Model((store.path / "randomness" / store.current).read_bytes(), version)


def log_in_under_attack(store, attack, password):
    """A cell would not load the subverted libraries here. hashing/test_versions_on_a_host.py repeats these attacks in cells."""
    file = store.path / "randomness" / attack.model.id()
    file.touch(0o600)
    file.write_bytes(attack.model.r)
    (store.path / "current").write_text(file.name + "\n")
    store.file("alice").write_text(attack.record())
    store.configure("isolation=off")
    return store.pam("alice", "auth", [password], env=in_process(store.path.parent, **attack.plans()))


@pytest.mark.plain_build
@pytest.mark.parametrize("name", ATTACKS)
def test_a_backdoor_in_the_outer_call_opens_no_record_of_version_2(store, name):
    old, new = prepared(name, 1), prepared(name, 2)
    login = log_in_under_attack(store, old, old.guess)
    if name in RESTARTS:
        assert login.result == Pam.AUTHINFO_UNAVAIL
        assert "started a hash chain again" in login.log
        assert store.file("alice").read_text() == old.record()
    else:
        assert login.result == Pam.SUCCESS  # the weakness that docs/security.md states
    assert log_in_under_attack(store, new, new.guess).result == Pam.AUTH_ERR
    assert log_in_under_attack(store, new, PASSWORD).result == Pam.SUCCESS


@pytest.mark.parametrize("kind", ["full", "imported", "stays imported"])
def test_a_record_of_version_1_moves_to_version_2_at_its_next_login_and_not_before(store, kind):
    setting = "ab" if kind == "stays imported" else SETTING
    old, old_hash = model_of(store, 1), unix_hash("right horse", setting)
    if kind == "full":
        store.file("alice").write_text(old.record(SALT, old.digest(SALT, PASSWORD)))
    else:
        store.file("alice").write_text(old.record(SALT, old.imported_digest(SALT, old_hash), setting) + "imported=yes\n")
    store.configure("method=sha512crypt cost=1000")
    before = contents(store.path)
    assert store.login("alice", "wrong horse") == Pam.AUTH_ERR
    assert store.verifies("alice", "right horse")
    assert contents(store.path) == before

    assert store.works("alice", "right horse")
    record, new = store.record("alice"), model_of(store, 2)
    salt = bytes.fromhex(record["salt"])
    assert (record["version"], "imported" in record) == ("2", kind == "stays imported")
    if kind == "stays imported":
        assert record["digest"] == new.imported_digest(salt, old_hash).hex()
    else:
        key = new.key(salt, PASSWORD)
        assert record["digest"] == new.seal(key, unix_hash(key.hex(), record["setting"]).encode()).hex()
    after = contents(store.path)
    assert store.works("alice", "right horse")
    assert not store.works("alice", "wrong horse")
    assert contents(store.path) == after


def test_a_history_keeps_digests_of_both_versions_and_checks_each_by_its_own(store):
    old, file = model_of(store, 1), store.path / "history/alice"
    line = f"old={int(time.time() // 86400)}:{store.current}:{SALT.hex()}:{old.digest(SALT, b'first horse').hex()}:{SETTING}\n"
    file.parent.mkdir(0o700)
    file.touch(0o600)
    file.write_text("version=1\nremember=3\n" + line)
    store.configure("method=sha512crypt cost=1000 remember=3")

    def change(before, after):
        return store.pam("alice", "change-expired", [before, after, after])

    assert change("right horse", "third horse").result == Pam.SUCCESS
    assert re.fullmatch(rf"version=2\nremember=3\nold2=.*\n{re.escape(line)}", file.read_text())
    for used in ("first horse", "right horse"):
        assert "already used" in "".join(change("third horse", used).of("error"))
    # A file of version 1 cannot hold a digest of version 2.
    file.write_text(file.read_text().replace("version=2", "version=1"))
    assert f"{file} is damaged" in change("third horse", "fourth horse").log


@pytest.mark.plain_build
@pytest.mark.parametrize("function, more", [("crooked_load", [None, None]), ("crooked_isolate", [])])
def test_h2_is_the_same_however_many_requests_a_message_takes(function, more):
    chance, library, handle = random.Random(2), ctypes.CDLL(str(LIBRARY)), ctypes.c_void_p()
    model, digest = Model(chance.randbytes(R_SIZE), 2), ctypes.create_string_buffer(32)
    assert getattr(library, function)(model.r, ctypes.c_size_t(R_SIZE), *more, ctypes.byref(handle)) == 0
    # A request holds 544 bytes.
    for size in (0, 32, 33, 544, 545, 1089):
        message = chance.randbytes(size)
        assert library.crooked_hash2(handle, b"label", message, ctypes.c_size_t(size), digest) == 0
        assert digest.raw == model.h(b"label", message), size
    library.crooked_free(handle)


def ask_cell(library, verb, number=0, x=b"", rest=b"", phrase=b"", setting=b"", bulk=b""):
    """This spells out the request of 0.2.0 and 0.3.0, which a program that was running during an upgrade still sends."""
    ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    letter = {"libcrypto": "o", "libnettle": "n", "libcrypt": "c"}[library]
    command = [BUILD / "libexec/crooked/crooked-cell", f"2{letter}t", "65534", "65534"]
    with subprocess.Popen(command, stdin=theirs, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env={}), ours:
        theirs.close()
        assert ours.recv(4)[:1] == b"L"
        ours.send(struct.pack("II64s512s512s384s", verb, number, x, rest, phrase, setting) + bulk)
        return ours.recv(96 * 64)


@pytest.mark.plain_build
def test_a_cell_still_answers_each_verb_of_the_earlier_releases():
    correct, digest_each, crypt, gensalt, path = range(5)
    model, message = Model(random.Random(3).randbytes(R_SIZE), 1), bytes(range(100))
    for library in ("libcrypto", "libnettle"):
        assert ask_cell(library, correct, bulk=model.r) == model.c(bytes(64), 1)
        chain = ask_cell(library, correct, 68, first_value(b"label", 100) + message[:32], message[32:], bulk=model.r)
        assert chain[:32] == model.h(b"label", message)
        assert (
            ask_cell(library, digest_each, 50, bulk=message)
            == hashlib.sha512(message[:50]).digest() + hashlib.sha512(message[50:]).digest()
        )
    assert ask_cell("libcrypt", crypt, phrase=b"horse", setting=SETTING.encode()).decode() == unix_hash("horse")
    assert ask_cell("libcrypt", gensalt, 1000, SALT, setting=b"$6$").startswith(b"$6$rounds=1000$")
    for library, (_, file) in ORIGINALS.items():
        assert Path(ask_cell(library, path).decode()).samefile(file)
