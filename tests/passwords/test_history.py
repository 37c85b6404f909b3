"""remember=N on a named store. A forced change makes any caller, root too, give the old password."""

import re
import time

import pytest
from harness.build import SOURCE, run
from harness.pam import Pam
from harness.stores import NamedStore, contents
from harness.unix import unix_hash

USED = "Password has been already used. Choose another."


def remember(store, options):
    store.configure(f"method=sha512crypt cost=1000 {options}")


def change(store, old, new, user="alice"):
    """True if it was made, and False if it was refused for the history's sake."""
    result = store.pam(user, "change-expired", [old, new, new])
    assert (result.result == Pam.SUCCESS) != (USED in result.of("error")), result
    return result.result == Pam.SUCCESS


def entries(store, user="alice"):
    return re.findall(r"^old2=(.*)$", (store.path / "history" / user).read_text(), re.M)


def randomness(store):
    return {path.name for path in (store.path / "randomness").iterdir() if not path.suffix}


def test_the_last_n_passwords_are_refused_and_older_ones_are_free(store):
    assert change(store, "right horse", "horse 0")
    assert change(store, "horse 0", "right horse")
    assert not (store.path / "history").exists()
    remember(store, "remember=2")
    assert change(store, "right horse", "horse 1")
    assert change(store, "horse 1", "horse 2")
    before = contents(store.path)
    assert not change(store, "horse 2", "right horse")
    assert not change(store, "horse 2", "horse 1")
    assert contents(store.path) == before
    assert not store.works("alice", "horse 1")
    assert change(store, "horse 2", "horse 3")
    assert change(store, "horse 3", "right horse")
    assert len(entries(store)) == 2
    remember(store, "remember=1")
    assert change(store, "right horse", "horse 2")
    assert len(entries(store)) == 1


def test_a_reset_by_the_tool_is_remembered_and_not_refused(store):
    remember(store, "remember=3")
    assert change(store, "right horse", "horse 1")
    store.set("alice", "right horse")
    assert not change(store, "right horse", "horse 1")


def test_an_imported_password_is_remembered_without_its_unix_hash(store):
    store.tool("--import", "--from", "-", stdin=f"bob:{unix_hash('old bob')}").ok()
    remember(store, "remember=3")
    assert change(store, "old bob", "new bob", "bob")
    assert not change(store, "new bob", "old bob", "bob")
    assert "saltsalt" not in entries(store, "bob")[0]


@pytest.mark.parametrize("by_hand", [False, True])
def test_a_new_user_of_the_name_inherits_no_history(store, by_hand):
    remember(store, "remember=3")
    assert change(store, "right horse", "horse 1")
    if by_hand:
        store.file("alice").unlink()
    else:
        store.tool("--remove", "alice").ok()
        assert not list((store.path / "history").iterdir())
    store.set("alice", "another alice")
    assert change(store, "another alice", "right horse")


def test_a_history_outlives_a_rotation_and_its_entries_last_two_years(store):
    remember(store, "remember=3")
    first = store.current
    assert change(store, "right horse", "horse 1")
    store.tool("--rotate").ok()
    assert store.works("alice", "horse 1")
    store.tool("--rotate").ok()
    assert first in randomness(store)
    assert not change(store, "horse 1", "right horse")

    file = store.path / "history/alice"
    file.write_text(re.sub(r"old2=\d+", f"old2={int(time.time() // 86400) - 731}", file.read_text()))
    store.tool("--rotate").ok()
    assert first in randomness(store)
    assert entries(store) == []
    assert change(store, "horse 1", "right horse")


def test_a_damaged_history_is_logged_and_stops_neither_a_login_nor_a_change(store):
    remember(store, "remember=3")
    assert change(store, "right horse", "horse 1")
    file = store.path / "history/alice"
    file.write_bytes(file.read_bytes()[:-20])
    assert store.works("alice", "horse 1")
    result = store.pam("alice", "change-expired", ["horse 1", "horse 2", "horse 2"])
    assert result.result == Pam.SUCCESS
    assert f"{file} is damaged" in result.log
    assert not change(store, "horse 2", "horse 1")


def test_a_stored_history_of_format_1_opens(tmp_path):
    run("tar", "-x", "--no-same-owner", "-C", tmp_path, "-f", SOURCE / "tests/fixtures/format-1-parts.tar", "store").ok()
    store = NamedStore(tmp_path)
    remember(store, "remember=3")
    assert not change(store, "fixture password", "first password")
    assert not change(store, "fixture password", "second password")
    assert change(store, "fixture password", "another password")


def test_a_stored_history_of_format_2_opens(tmp_path):
    run("tar", "-x", "--no-same-owner", "-C", tmp_path, "-f", SOURCE / "tests/fixtures/format-2.tar", "remembering").ok()
    (tmp_path / "remembering").rename(tmp_path / "store")
    store = NamedStore(tmp_path)
    remember(store, "remember=5")
    assert not any(change(store, "fixture password", f"{which} password") for which in ("first", "second", "third"))
    assert change(store, "fixture password", "another password")
