"""--import."""

import pytest
from harness.build import run
from harness.pam import Pam
from harness.stores import contents
from harness.unix import RARE_SETTINGS, SETTINGS, unix_hash

PASSWORD = "imported horse"


def test_every_method_of_libxcrypt_is_imported_and_upgraded_at_its_first_login(store, tmp_path):
    # DES compares all of a password only if it is shorter than eight bytes.
    passwords = {name: "a horse" if name == "descrypt" else PASSWORD for name in SETTINGS | RARE_SETTINGS}
    hashes = {name: unix_hash(passwords[name], setting) for name, setting in (SETTINGS | RARE_SETTINGS).items()}
    (tmp_path / "old").write_text("".join(f"{name}:{field}:19000:0:99999:7:::\n" for name, field in hashes.items()))
    result = store.tool("--import", "--from", tmp_path / "old")
    assert f"Imported {len(hashes)} accounts." in result.ok()
    assert "3 fields taken for DES" in result.err
    assert not any(field[-11:].encode() in data for field in hashes.values() for data in contents(store.path).values())
    assert store.findings() == sorted(("imported-record", name) for name in hashes)
    assert store.tool("--list").ok().count("weaker") == len(hashes)

    store.configure("method=bcrypt cost=4")
    for name, password in passwords.items():
        assert store.login(name, "wrong horse") == Pam.AUTH_ERR
        assert store.verifies(name, password)
        assert store.record(name)["imported"] == "yes"
        assert store.works(name, password)
        assert "imported" not in store.record(name)
        assert store.works(name, password)
        assert not store.works(name, "wrong horse")
    assert store.findings() == []


def test_what_cannot_be_verified_is_reported_and_the_rest_imported(store):
    good = unix_hash(PASSWORD)
    bad = {
        "apache": "$apr1$saltsalt$abcdefghijklmnopqrstuv",
        "sha1": "{SHA}W6ph5Mm5Pz8GgiULbPgzG37mj9g=",
        "garbage": "$y$garbage",
        "cut": good[:-1],
        "longer": good + "a",
        "alphabet": good[:-1] + "=",
        "spare-bits": unix_hash(PASSWORD, SETTINGS["bcrypt"]).replace("stuu", "stuv"),
        "bare": "$6$",
    }
    fields = {"good": good, "alice": good, "locked": "!" + good, "star": "*", "blank": "", **bad}
    result = store.tool("--import", "--from", "-", stdin="".join(f"{name}:{field}\n" for name, field in fields.items()))
    assert result.status == 1
    assert all(f"({name}): libxcrypt cannot verify" in result.err for name in bad)
    assert result.out == "Imported 2 accounts; 1 already enrolled; skipped 2 with no usable hash; left 8 alone.\n"
    assert store.works("good", PASSWORD)
    assert store.works("alice", "right horse")
    assert not store.works("locked", PASSWORD)
    store.tool("-u", "locked").ok()
    assert store.works("locked", PASSWORD)


def test_import_all_keeps_locks_and_ageing_and_skips_root(tree):
    tree.replace("bob:$", "bob:!!$")
    tree.add("odd", 1002, "$9$unknown$method")
    before = contents(tree.top)
    summary = "2 accounts; skipped 1 with no usable hash; skipped 1 with uid 0; left 1 alone."
    assert tree.tool("--import", "--all", "--dry-run").out.endswith(f"Would import {summary}\n")
    assert contents(tree.top) == before
    result = tree.tool("--import", "--all")
    assert result.status == 1
    assert result.out.endswith(f"Imported {summary}\n")
    assert "odd: " in result.err

    assert tree.shadow("alice")[2:] == tree.shadow("root")[2:]
    assert tree.shadow("bob")[1].startswith("!!*crooked*")
    assert (tree.shadow("root")[1], tree.shadow("odd")[1]) == (unix_hash("old root"), "$9$unknown$method")
    assert tree.works("alice", "old alice")
    assert not tree.works("bob", "old bob")
    after = contents(tree.top)
    assert tree.json("--import", "--all")["already_enrolled"] == 2
    assert contents(tree.top) == after
    tree.tool("--import", "--all", "--retire-unix")
    assert tree.json("-S", "root")["imported"]
    assert tree.works("root", "old root")


def test_a_named_account_that_cannot_be_imported_is_an_error(tree):
    before = contents(tree.top)
    for users, cause in (("alice carol", "no such account"), ("daemon", "no usable hash"), ("root", "--keep-unix")):
        result = tree.tool("--import", *users.split())
        assert result.status == 1
        assert cause in result.err
    assert contents(tree.top) == before
    tree.tool("--import", "alice", "alice").ok()
    assert [entry["name"] for entry in tree.json("--list")] == ["alice"]


def test_a_note_in_shadow_is_not_taken_for_a_des_hash(tree):
    tree.add("new", 1002, "!unprovisioned")
    tree.add("old", 1003, unix_hash("old", "ab"))
    result = tree.tool("--import", "--all")
    assert "skipped 2 with no usable hash" in result.ok()
    assert "1 field taken for DES" in result.err
    assert tree.shadow("new")[1] == "!unprovisioned"
    assert tree.works("old", "old")


def test_a_method_in_shadow_that_libxcrypt_lacks_is_named(tree):
    tree.add("ann", 1002, "$argon2id$v=19$m=65536,t=3,p=1$c2FsdHNhbHQ$" + "A" * 43)
    result = tree.tool("--import", "ann")
    assert result.status == 1
    assert "ann: libxcrypt cannot verify this hash (Argon2); set a new password" in result.err


def test_a_cost_that_no_login_could_pay_is_not_tried(store):
    costly = unix_hash(PASSWORD, SETTINGS["bcrypt"]).replace("$04$", "$31$")
    result = store.tool("--import", "--from", "-", stdin=f"ann:{costly}")
    assert result.status == 1
    assert "a login would take minutes" in result.err


def import_under(limit, store, field):
    return run("prlimit", limit, *store.command, "--import", "--dry-run", "--from", "-", stdin=f"ann:{field}")


@pytest.mark.plain_build
@pytest.mark.parametrize("setting", ["$y$jDT$SqL0jTKyCXPRkO0M5mEBb/", "$7$EU..../....saltsalt"])
def test_a_lack_of_memory_is_not_blamed_on_the_hash(store, setting):
    cheap = unix_hash(PASSWORD, setting.replace("jDT", "j75").replace("$EU", "$6U"))
    field = setting + cheap[len(setting) :]
    assert import_under("--as=1000000000", store, field).ok() == "Would import 1 account.\n"
    result = import_under("--as=200000000", store, field)
    assert result.status == 1
    assert "too little memory" in result.err
    assert "cannot verify" not in result.err


def test_a_cell_that_dies_is_not_blamed_on_the_hash(store):
    field = unix_hash(PASSWORD).replace("rounds=1000", "rounds=100000000")
    result = import_under("--cpu=2", store, field)
    assert result.status == 3
    assert "died" in result.err
    assert "cannot verify" not in result.err
